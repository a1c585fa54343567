#include "dedup/vdo/uds.h"

#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

enum { HOOK_RATE = 32, SWEEPS_PER_WINDOW = 4 };

bool uds_init(struct uds *uds, const struct vdo_options *options, struct error *error)
{
    *uds = (struct uds){index_geometry_of(options->index_memory, options->sparse_index), .end = 1,
                        .open_chapter = 1, .cached_pages.tag = 1};
    uds->newest_records = memory_alloc(uds->geometry.chapters, sizeof *uds->newest_records, error);
    return uds->newest_records && uds_reserve(uds, 1, error);
}

void uds_release(struct uds *uds)
{
    index_release(&uds->names);
    key_table_release(&uds->pages);
    table_destroy(uds->records, uds->capacity * sizeof *uds->records);
    free(uds->newest_records);
}

bool uds_reserve(struct uds *uds, size_t posts, struct error *error)
{
    return (uds->end + posts <= INT32_MAX ||
            fail_run(error, "vdo: the index is at its limit of %d records", INT32_MAX)) &&
           table_reserve(uds->records, uds->capacity, uds->end + posts, error) &&
           index_reserve(&uds->names, INDEX_RECORDS(uds->records), posts, error);
}

static uint32_t age_of(const struct uds *uds, const struct uds_record *record)
{
    return uds->open_chapter - record->chapter;
}

static uint32_t chapter_pages(const struct uds *uds)
{
    return uds->geometry.index_pages + uds->geometry.record_pages;
}

static uint64_t first_page_of(const struct uds *uds, uint32_t chapter)
{
    return (uint64_t)chapter * chapter_pages(uds);
}

/* Returns whether the page was in the cache already. */
static bool cache_page(struct uds *uds, uint64_t page, struct error *error)
{
    uint32_t id = key_find(&uds->pages, page);
    if (id) {
        chain_move(&uds->pages.links, &uds->cached_pages, &uds->cached_pages, id);
        return true;
    }
    if (uds->cached_pages.count == (uint64_t)CACHED_CHAPTERS * chapter_pages(uds))
        key_evict(&uds->pages, &uds->cached_pages);
    if ((id = key_add(&uds->pages, page, error)))
        chain_add_newest(&uds->pages.links, &uds->cached_pages, id);
    return false;
}

static void read_page(struct uds *uds, uint64_t page, const struct accounts *accounts)
{
    if (!cache_page(uds, page, accounts->error))
        account_io(accounts, CAUSE_INDEX, READ, page * INDEX_PAGE_BLOCKS, INDEX_PAGE_BLOCKS);
}

static bool search_sparse_chapter(struct uds *uds, const struct uds_record *record,
                                  const struct accounts *accounts)
{
    uint32_t chapter = record->chapter, *cache = uds->sparse_cache;
    size_t at = 0;
    while (at < CACHED_CHAPTERS - 1 && cache[at] != chapter)
        at++;
    if (cache[at] != chapter) {
        if (scramble(fingerprint_hash(record->content)) % HOOK_RATE != 0)
            return false;
        account_io(accounts, CAUSE_INDEX, READ, first_page_of(uds, chapter) * INDEX_PAGE_BLOCKS,
                   uds->geometry.index_pages * INDEX_PAGE_BLOCKS);
    }
    memmove(cache + 1, cache, at * sizeof *cache);
    cache[0] = chapter;
    return true;
}

/* Says whether the real index would find this record of a closed chapter. */
static bool search(struct uds *uds, const struct uds_record *record,
                   const struct accounts *accounts)
{
    const struct index_geometry *geometry = &uds->geometry;
    uint64_t first = first_page_of(uds, record->chapter);
    if (age_of(uds, record) < geometry->dense_chapters)
        read_page(uds,
                  first + multiply_high(fingerprint_hash(record->content), geometry->index_pages),
                  accounts);
    else if (age_of(uds, record) >= geometry->chapters ||
             !search_sparse_chapter(uds, record, accounts))
        return false;
    read_page(uds, first + geometry->index_pages + record->page, accounts);
    return true;
}

static void sweep(struct uds *uds)
{
    for (size_t left = uds->end * SWEEPS_PER_WINDOW / uds->geometry.chapters + 1; left > 0;
         left--) {
        uds->sweeper = uds->sweeper + 1 < uds->end ? uds->sweeper + 1 : 1;
        struct uds_record *record = &uds->records[uds->sweeper];
        if (record->chapter == 0 || age_of(uds, record) < uds->geometry.chapters)
            continue;
        index_remove(&uds->names, record->content, uds->sweeper);
        *record = (struct uds_record){.advice = NO_ADVICE, .next_unused = uds->first_unused};
        uds->first_unused = uds->sweeper;
    }
}

/* A chapter's index pages stay in the cache when it has been written. */
static void close_chapter(struct uds *uds, const struct accounts *accounts)
{
    uint64_t first = first_page_of(uds, uds->open_chapter);
    account_io(accounts, CAUSE_INDEX, WRITE, first * INDEX_PAGE_BLOCKS,
               chapter_pages(uds) * INDEX_PAGE_BLOCKS);
    for (uint32_t page = 0; page < uds->geometry.index_pages; page++)
        cache_page(uds, first + page, accounts->error);
    uint32_t *expired = &uds->newest_records[++uds->open_chapter % uds->geometry.chapters];
    uds->entries -= *expired;
    *expired = uds->open_records = 0;
    if (uds->open_chapter > uds->geometry.chapters)
        sweep(uds);
}

static struct uds_record *new_record(struct uds *uds, struct fingerprint content)
{
    uint32_t id = uds->first_unused;
    if (id != 0)
        uds->first_unused = uds->records[id].next_unused;
    else
        id = (uint32_t)uds->end++;
    uds->records[id] = (struct uds_record){.content = content, .advice = NO_ADVICE};
    index_insert(&uds->names, content, id);
    return &uds->records[id];
}

struct uds_record *uds_post(struct uds *uds, struct fingerprint content,
                            const struct accounts *accounts)
{
    uint32_t chapters = uds->geometry.chapters;
    if (uds->open_records == uds->geometry.chapter_records)
        close_chapter(uds, accounts);
    uint32_t id = index_find(&uds->names, INDEX_RECORDS(uds->records), content);
    struct uds_record *record = id != 0 ? &uds->records[id] : new_record(uds, content);
    if (age_of(uds, record) > 0) {
        if (id != 0 && !search(uds, record, accounts))
            record->advice = NO_ADVICE;
        if (id != 0 && age_of(uds, record) < chapters)
            uds->newest_records[record->chapter % chapters]--;
        else
            uds->entries++;
        uds->newest_records[uds->open_chapter % chapters]++;
        record->chapter = uds->open_chapter;
        record->page = uds->open_records++ / INDEX_PAGE_RECORDS;
    }
    accounts->counters[record->advice != NO_ADVICE ? POSTS_FOUND : POSTS_NOT_FOUND]++;
    return record;
}

void uds_update(struct uds *uds, struct fingerprint content, uint32_t location)
{
    uint32_t id = index_find(&uds->names, INDEX_RECORDS(uds->records), content);
    if (id != 0)
        uds->records[id].advice = location;
}

void uds_find_existing(struct uds *uds, struct fingerprint content, uint64_t address,
                       const struct accounts *accounts)
{
    const struct index_geometry *geometry = &uds->geometry;
    uint64_t hash = fingerprint_hash(content);
    uint32_t chapter =
        UINT32_MAX -
        (uint32_t)multiply_high(scramble(address / geometry->chapter_records), geometry->chapters);
    uint64_t first = first_page_of(uds, chapter);
    read_page(uds, first + multiply_high(hash, geometry->index_pages), accounts);
    read_page(uds,
              first + geometry->index_pages + multiply_high(scramble(hash), geometry->record_pages),
              accounts);
}
