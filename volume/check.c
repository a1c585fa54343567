/* Verifies a volume, in bounded memory. */
#include "volume/index.h"
#include "volume/sharing.h"

#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* References are summed for this many ranges of locations, so up to 4 GiB each has its own sum. */
enum { RANGES = 1 << 20 };

struct checking {
    struct volume *volume;
    struct tables *tables;
    void (*report)(void *context, const char *fault);
    void *context;
    uint64_t faults;
    struct volume_totals counted;
    /* Each address adds a hash of its location, and each block takes that away as often as it
     * counts. */
    uint64_t *balances, range;
};

__attribute__((format(printf, 2, 3))) static void fault(struct checking *checking,
                                                        const char *format, ...)
{
    char text[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    checking->faults++;
    checking->report(checking->context, text);
}

static bool was_read(struct checking *checking, const char *table, uint64_t number)
{
    int error = checking->tables->pages.error;
    checking->tables->pages.error = 0;
    if (error)
        fault(checking, "the metadata of %s %" PRIu64 " cannot be read: %s", table, number,
              error == EBADMSG ? "a page has rotted" : strerror(error));
    return !error;
}

static void check_mapping(struct checking *checking, uint64_t address, struct mapping mapping)
{
    struct tables *tables = checking->tables;
    if (mapping.location >= tables->totals.end) {
        fault(checking, "address %" PRIu64 " is mapped past the end of the data", address);
        return;
    }
    struct block_state state = block_get(tables, mapping.location);
    uint64_t hash = block_hash(tables, mapping.location);
    checking->balances[mapping.location / checking->range] += scramble(mapping.location);
    if (!was_read(checking, "block", mapping.location))
        return;
    if (state.kind < BLOCK_PENDING)
        fault(checking, "address %" PRIu64 " is mapped to block %" PRIu32 ", which is free",
              address, mapping.location);
    else if (checksum_in(hash) != mapping.checksum ||
             (state.kind == BLOCK_PENDING && state.number != address))
        fault(checking, "address %" PRIu64 " is mapped to block %" PRIu32 ", which has other data",
              address, mapping.location);
}

static void check_map_page(struct checking *checking, uint64_t first)
{
    struct tables *tables = checking->tables;
    uint64_t expected = map_page_count(tables, first), mapped = 0;
    bool is_empty = pages_words(&tables->pages, tables->map + first / PAGE_WORDS)[PAGE_WORDS] == 0;
    if (!was_read(checking, "address", first) || (is_empty && expected == 0))
        return;
    for (uint64_t address = first; address < first + PAGE_WORDS; address++) {
        struct mapping mapping = map_get(tables, address);
        if (!was_read(checking, "address", address))
            return;
        mapped += mapping.location != NO_LOCATION;
        if (mapping.location != NO_LOCATION)
            check_mapping(checking, address, mapping);
    }
    checking->counted.logical_blocks += mapped;
    if (mapped != expected)
        fault(checking, "the summary miscounts the addresses from %" PRIu64 " on", first);
}

static void check_data(struct checking *checking, uint32_t location)
{
    struct volume_disk *disk = checking->volume->disk;
    uint8_t data[VOLUME_BLOCK];
    int error = disk->read(disk, FILE_DATA, data, sizeof data, offset_of(location));
    if (error)
        fault(checking, "block %" PRIu32 " cannot be read: %s", location, strerror(error));
    else if (hash_of_block(checking->volume, data) != block_hash(checking->tables, location))
        fault(checking, "block %" PRIu32 " does not match its checksum", location);
}

static void check_block_page(struct checking *checking, uint32_t first)
{
    struct tables *tables = checking->tables;
    uint64_t counts[BLOCK_SHARED + 1] = {0};
    for (uint32_t location = first;
         location < min_u64((uint64_t)first + BLOCKS_PER_PAGE, tables->totals.end); location++) {
        struct block_state state = block_get(tables, location);
        if (!was_read(checking, "block", location))
            return;
        counts[state.kind]++;
        if (state.kind < BLOCK_PENDING)
            continue;
        if (state.kind == BLOCK_SHARED && state.number == 0)
            fault(checking, "block %" PRIu32 " has no address, and is not free", location);
        checking->balances[location / checking->range] -=
            scramble(location) * (state.kind == BLOCK_SHARED ? state.number : 1);
        check_data(checking, location);
    }
    checking->counted.physical_blocks += counts[BLOCK_PENDING] + counts[BLOCK_SHARED];
    checking->counted.pending_blocks += counts[BLOCK_PENDING];
    checking->counted.stale_blocks += counts[BLOCK_STALE];
    bool is_summed = true;
    for (enum block_kind kind = BLOCK_STALE; kind <= BLOCK_SHARED; kind++)
        is_summed &= block_page_count(tables, first, kind) == counts[kind];
    if (was_read(checking, "block", first) && !is_summed)
        fault(checking, "the summary miscounts the free or pending blocks from %" PRIu32 " on",
              first);
}

static void check_index_page(struct checking *checking, uint64_t page)
{
    struct tables *tables = checking->tables;
    for (size_t slot = 0; slot < PAGE_WORDS; slot++) {
        uint32_t location = (uint32_t)pages_get(&tables->pages, tables->index + page, slot);
        bool is_sound =
            location == NO_LOCATION ||
            (location < tables->totals.end && block_get(tables, location).kind == BLOCK_SHARED &&
             block_index_find(tables, block_hash(tables, location)) == location);
        if (!was_read(checking, "the Index's page", page))
            return;
        checking->counted.indexed_blocks += location != NO_LOCATION;
        if (!is_sound)
            fault(checking, "the Index has a wrong entry for block %" PRIu32, location);
    }
}

static void check_total(struct checking *checking, const char *name, uint64_t kept,
                        uint64_t counted)
{
    if (kept != counted)
        fault(checking, "the volume claims %" PRIu64 " %s blocks, and has %" PRIu64, kept, name,
              counted);
}

uint64_t volume_check(struct volume *volume, void (*report)(void *context, const char *fault),
                      void *context)
{
    struct tables *tables = &volume->tables;
    const struct volume_totals *totals = &tables->totals;
    struct checking checking = {volume, tables, report, context, .range = totals->end / RANGES + 1};
    if (!(checking.balances =
              calloc(totals->end / checking.range + 1, sizeof *checking.balances))) {
        fault(&checking, "there is too little memory to check it");
        return checking.faults;
    }
    for (uint64_t first = 0; first < tables->shape.blocks; first += PAGE_WORDS)
        check_map_page(&checking, first);
    for (uint64_t first = 0; first < totals->end; first += BLOCKS_PER_PAGE)
        check_block_page(&checking, (uint32_t)first);
    for (uint64_t page = 0; page < totals->index_pages; page++)
        check_index_page(&checking, page);
    for (uint64_t first = 0; first < totals->end; first += checking.range)
        if (checking.balances[first / checking.range] != 0)
            fault(&checking, "a count of references is wrong among blocks %" PRIu64 " to %" PRIu64,
                  first, first + checking.range - 1);
    check_total(&checking, "logical", totals->logical_blocks, checking.counted.logical_blocks);
    check_total(&checking, "physical", totals->physical_blocks, checking.counted.physical_blocks);
    check_total(&checking, "pending", totals->pending_blocks, checking.counted.pending_blocks);
    check_total(&checking, "freed", totals->stale_blocks, checking.counted.stale_blocks);
    check_total(&checking, "indexed", totals->indexed_blocks, checking.counted.indexed_blocks);
    free(checking.balances);
    return checking.faults;
}
