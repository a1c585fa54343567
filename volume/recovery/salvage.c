#include "volume/recovery/salvage.h"

#include "base/memory.h"
#include "volume/storage/words.h"

#include <stdlib.h>

/* The newest stored version of a leaf. Its slot is 0 if there is none. */
struct found_leaf {
    uint64_t generation;
    uint32_t slot;
    enum volume_file file;
};

struct salvage {
    struct tables *tables;
    uint64_t leaves;
    bool log_is_damaged;
    struct found_leaf *found;
    bool has_searched, has_found;
    uint64_t hidden_end; /* The leaves from the last one asked for up to this have no parent. */
    bool is_proven, unknown_is_lost;
};

static void search_files(struct salvage *salvage)
{
    const struct page_store *store = &salvage->tables->pages.store;
    struct volume_disk *disk = store->disk;
    struct stored_page stored;
    salvage->has_searched = true;
    for (enum volume_file file = FILE_METADATA; file <= FILE_METADATA_MIRROR; file++) {
        uint64_t slots = min_u64(UINT32_MAX, disk->size(disk, file) / VOLUME_BLOCK);
        for (uint32_t slot = SUPERBLOCK_PAGES; slot < slots; slot++) {
            if (disk_read_or_retry(disk, file, &stored, sizeof stored, offset_of(slot)) ||
                !page_is_whole(store, &stored))
                continue;
            uint32_t page = (uint32_t)le64toh(stored.number);
            if (!is_leaf_of(page, TABLE_MAP) || index_of(page) >= salvage->leaves)
                continue;
            struct found_leaf *found = &salvage->found[index_of(page)];
            if (le64toh(stored.generation) > found->generation)
                *found = (struct found_leaf){le64toh(stored.generation), slot, file};
            salvage->has_found = true;
        }
    }
}

/* Gives the leaf's newest stored words, and returns their generation, or 0 if there are none. */
static uint64_t read_found(struct salvage *salvage, uint64_t leaf, uint64_t *words)
{
    struct volume_disk *disk = salvage->tables->pages.store.disk;
    if (!salvage->has_searched)
        search_files(salvage);
    const struct found_leaf *found = &salvage->found[leaf];
    return found->slot && !disk_read_or_retry(disk, found->file, words, PAGE_WORDS * sizeof *words,
                                              offset_of(found->slot))
               ? found->generation
               : 0;
}

enum finding { FOUND_PROVEN, FOUND_UNPROVEN, FOUND_LOST, FOUND_NOTHING, FOUND_END };

/* A stored version that a sound parent disowns is known to be out of date, and is not used. The
 * words that the log has are right in any case. */
static enum finding piece_together(struct salvage *salvage, uint64_t leaf, bool is_hidden,
                                   uint64_t *words)
{
    const struct redo *redo = &salvage->tables->pages.store.redo;
    uint32_t page = page_number(TABLE_MAP, 0, leaf);
    struct page_change latest;
    uint64_t generation =
        is_hidden || salvage->log_is_damaged ? read_found(salvage, leaf, words) : 0;
    if (!generation && !redo_apply(redo, page, 0, words, PAGE_WORDS, &latest))
        return is_hidden ? FOUND_NOTHING : FOUND_LOST;
    for (size_t word = 0; !generation && word < PAGE_WORDS; word++)
        words[word] = htole64(LOST_WORD);
    redo_apply(redo, page, generation, words, PAGE_WORDS, &latest);
    copy_words(words, words, PAGE_WORDS * sizeof *words);
    return is_hidden || salvage->log_is_damaged ? FOUND_UNPROVEN : FOUND_PROVEN;
}

static enum finding find_leaf(struct salvage *salvage, uint64_t *leaf, uint64_t *words)
{
    struct tables *tables = salvage->tables;
    uint64_t end = tables->totals.shape.blocks;
    if (*leaf < salvage->hidden_end && *leaf < salvage->leaves)
        return piece_together(salvage, *leaf, true, words);
    uint64_t address = map_skip_holes(tables, *leaf * PAGE_WORDS, end);
    if (address >= end)
        return FOUND_END;
    *leaf = address / PAGE_WORDS;
    if (tables->format1) {
        for (address = *leaf * PAGE_WORDS; address < (*leaf + 1) * PAGE_WORDS; address++)
            words[address % PAGE_WORDS] =
                address < end ? format1_map_word(tables->format1, address) : 0;
        return FOUND_PROVEN;
    }
    uint32_t page = page_number(TABLE_MAP, 0, *leaf);
    struct page_place place = pages_locate(&tables->pages, page);
    salvage->hidden_end = place.is_hidden ? place.end_leaf : 0;
    if (place.is_hidden || place.entry == LOST_WORD)
        return place.is_hidden ? piece_together(salvage, *leaf, true, words) : FOUND_LOST;
    copy_words(words, pages_words(&tables->pages, page), PAGE_WORDS * sizeof *words);
    return pages_take_error(&tables->pages) ? piece_together(salvage, *leaf, false, words)
                                            : FOUND_PROVEN;
}

static bool matches_last_commit(struct salvage *salvage)
{
    const struct volume_totals *totals = &salvage->tables->totals;
    struct volume_totals counted = {0};
    uint64_t words[PAGE_WORDS] = {0};
    enum finding finding;
    for (uint64_t leaf = 0; (finding = find_leaf(salvage, &leaf, words)) != FOUND_END; leaf++) {
        counted.lost_blocks += finding == FOUND_LOST ? PAGE_WORDS : 0;
        for (size_t word = 0; finding <= FOUND_UNPROVEN && word < PAGE_WORDS; word++)
            count_mapping(&counted, leaf * PAGE_WORDS + word, mapping_in(words[word]), 1);
    }
    salvage->hidden_end = 0;
    return counted.map_sum == totals->map_sum && counted.lost_blocks >= totals->lost_blocks;
}

/* A leaf of which there is no trace may never have existed. If the log is damaged, that is the
 * likelier, and holes are what an older map had there. */
struct salvage *salvage_create(struct tables *tables, const struct exam *exam, struct error *error)
{
    struct salvage *salvage = memory_alloc(1, sizeof *salvage, error);
    if (!salvage)
        return NULL;
    *salvage =
        (struct salvage){tables, round_up(tables->totals.shape.blocks, PAGE_WORDS) / PAGE_WORDS,
                         .log_is_damaged = exam->lacks_end || exam->history.missing};
    if (tables->format1)
        return salvage;
    if (!(salvage->found = memory_alloc(salvage->leaves, sizeof *salvage->found, error))) {
        salvage_destroy(salvage);
        return NULL;
    }
    salvage->is_proven = matches_last_commit(salvage) && !exam->lacks_end;
    salvage->unknown_is_lost =
        !salvage->is_proven && !(salvage->log_is_damaged && salvage->has_found);
    return salvage;
}

void salvage_destroy(struct salvage *salvage)
{
    if (salvage)
        free(salvage->found);
    free(salvage);
}

enum leaf_state salvage_leaf(struct salvage *salvage, uint64_t *leaf, uint64_t words[PAGE_WORDS])
{
    enum finding finding;
    while ((finding = find_leaf(salvage, leaf, words)) == FOUND_NOTHING && salvage->is_proven)
        ++*leaf;
    if (finding == FOUND_END)
        return LEAF_NONE;
    if (finding == FOUND_LOST || (finding == FOUND_NOTHING && salvage->unknown_is_lost))
        return LEAF_LOST;
    if (finding == FOUND_NOTHING)
        memset(words, 0, PAGE_WORDS * sizeof *words);
    return finding == FOUND_PROVEN || salvage->is_proven ? LEAF_PROVEN : LEAF_DOUBTFUL;
}
