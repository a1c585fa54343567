#include "volume/storage/format1.h"

#include "base/memory.h"
#include "volume/storage/page_tree.h"
#include "volume/storage/words.h"

#include <stdlib.h>
#include <xxhash.h>

enum { OLD_WORDS = 511, OLD_BLOCKS_PER_PAGE = 255, OLD_INDEX_LOAD = 190, OLD_PAGE_HEAD = 18 };
enum { OLD_KIND_SHIFT = 62, OLD_PENDING = 2 };
#define OLD_HALF_BYTES (128 * (uint64_t)MIB)
#define OLD_LARGEST_CHANGES (16 * (uint64_t)MIB)

struct old_record {
    uint64_t checksum, transaction, change_bytes;
    uint64_t logical_blocks, physical_blocks, pending_blocks, stale_blocks, indexed_blocks,
        index_pages, end;
};

/* A table keeps the page that it last read. */
struct old_table {
    uint64_t first_page, page;
    bool is_damaged, is_blank;
    uint64_t words[OLD_WORDS + 1];
};

struct format1 {
    struct volume_disk *disk;
    struct volume_shape shape;
    struct redo redo;
    struct old_table summary, blocks, map;
    bool trusts_summary;
    bool has_gap;       /* The log lacks a record, so a page that it changes fails its checksum. */
    bool blank_is_lost; /* Mappings are missing, and any page of zeros may have had them. */
    uint8_t *record;
    size_t record_capacity;
};

static uint64_t pages_for(uint64_t count, uint64_t per_page)
{
    return (count + per_page - 1) / per_page;
}

static void lay_out(struct format1 *old)
{
    uint64_t block_pages = pages_for(old->shape.locations, OLD_BLOCKS_PER_PAGE);
    old->summary.first_page = pages_for(block_pages, OLD_WORDS);
    old->blocks.first_page =
        old->summary.first_page + pages_for(pages_for(old->shape.blocks, OLD_WORDS), OLD_WORDS);
    old->map.first_page =
        old->blocks.first_page + block_pages + pages_for(old->shape.locations, OLD_INDEX_LOAD) + 1;
}

/* No table that is read begins at page 0. */
static uint64_t word_at(struct format1 *old, struct old_table *table, uint64_t at)
{
    uint64_t page = table->first_page + at / OLD_WORDS, *words = table->words;
    size_t bytes = OLD_WORDS * sizeof *words;
    struct page_change latest;
    if (page != table->page) {
        table->page = page;
        bool is_read =
            disk_read_or_retry(old->disk, FILE_METADATA, words, VOLUME_BLOCK, offset_of(page)) == 0;
        bool is_logged = redo_apply(&old->redo, (uint32_t)page, 0, words, OLD_WORDS, &latest);
        uint64_t checksum = is_logged ? latest.checksum : le64toh(words[OLD_WORDS]);
        table->is_blank = words[0] == 0 && memcmp(words, words + 1, bytes - sizeof *words) == 0;
        uint64_t expected =
            table->is_blank ? 0 : XXH3_64bits_withSeed(words, bytes, old->shape.id + page) | 1;
        table->is_damaged = !is_read || (checksum != expected && !(is_logged && old->has_gap));
    }
    return table->is_damaged ? 0 : le64toh(words[at % OLD_WORDS]);
}

uint64_t format1_map_word(struct format1 *old, uint64_t address)
{
    uint64_t word = word_at(old, &old->map, address);
    bool is_zeroed = old->map.is_blank &&
                     (old->blank_is_lost || word_at(old, &old->summary, address / OLD_WORDS) > 0);
    return old->map.is_damaged || is_zeroed ? LOST_WORD : word;
}

uint64_t format1_skip_holes(struct format1 *old, uint64_t address, uint64_t end)
{
    while (old->trusts_summary && address < end &&
           word_at(old, &old->summary, address / OLD_WORDS) == 0 && !old->summary.is_damaged)
        address = round_up(address + 1, OLD_WORDS);
    return address;
}

bool format1_block(struct format1 *old, uint32_t location, uint64_t *hash, bool *is_pending)
{
    uint64_t at =
        (uint64_t)location / OLD_BLOCKS_PER_PAGE * OLD_WORDS + location % OLD_BLOCKS_PER_PAGE * 2;
    uint64_t kind = word_at(old, &old->blocks, at) >> OLD_KIND_SHIFT;
    *hash = word_at(old, &old->blocks, at + 1);
    *is_pending = kind == OLD_PENDING;
    return kind >= OLD_PENDING;
}

static uint64_t sum_of_summary(struct format1 *old)
{
    uint64_t sum = 0;
    for (uint64_t page = 0; page < pages_for(old->shape.blocks, OLD_WORDS); page++)
        sum += word_at(old, &old->summary, page);
    return sum;
}

bool format1_fits(struct format1 *old, uint64_t logical_blocks)
{
    uint64_t end = old->shape.blocks;
    if (sum_of_summary(old) != logical_blocks)
        return false;
    old->trusts_summary = true;
    uint64_t first = format1_skip_holes(old, 0, end);
    return first >= end || format1_map_word(old, first) != LOST_WORD;
}

/* Tables that agree with one another, and not with the log, are from another time. Any of their
 * mappings may then be out of date. */
void format1_audit(struct format1 *old, uint64_t logical_blocks,
                   const struct damage_listener *listener)
{
    uint64_t summed = sum_of_summary(old), mapped = 0;
    old->trusts_summary = summed == logical_blocks && !old->has_gap;
    if (old->trusts_summary || old->has_gap)
        return;
    for (uint64_t address = 0; address < old->shape.blocks;) {
        mapped += word_at(old, &old->map, address) != 0;
        address = old->map.is_blank ? round_up(address + 1, OLD_WORDS) : address + 1;
    }
    old->blank_is_lost = mapped < logical_blocks;
    bool is_of_other_time = mapped > logical_blocks || (mapped == summed && mapped > 0);
    if (mapped == logical_blocks)
        damage_tell(listener, DAMAGE_MENDABLE, "metadata: the summary of the map is damaged");
    else
        damage_tell(listener, is_of_other_time ? DAMAGE_STOPS_READS : DAMAGE_STOPS_WRITES,
                    "metadata does not match the log: it maps %ju addresses, and should map %ju",
                    (uintmax_t)mapped, (uintmax_t)logical_blocks);
}

/* Returns the record's length, or 0 if there is no whole record of a transaction after `last`. */
static uint64_t read_record(struct format1 *old, uint64_t offset, uint64_t last,
                            struct old_record *head, struct error *error)
{
    int code = disk_read_or_retry(old->disk, FILE_LOG, head, sizeof *head, offset);
    copy_words(head, head, sizeof *head);
    size_t bytes = sizeof *head + head->change_bytes;
    bool fits = !code && head->transaction > last && head->change_bytes <= OLD_LARGEST_CHANGES &&
                array_reserve(old->record, old->record_capacity, bytes, error);
    if (code ||
        (fits && (code = disk_read_or_retry(old->disk, FILE_LOG, old->record, bytes, offset))))
        error_set(error, ERROR_RUN, "its log cannot be read: %s", strerror(code));
    return fits && !code &&
                   head->checksum == XXH3_64bits_withSeed(old->record + 8, bytes - 8, old->shape.id)
               ? round_up(bytes, VOLUME_BLOCK)
               : 0;
}

static void take_record(struct format1 *old, const struct old_record *head,
                        struct log_history *history, struct error *error)
{
    history->missing += history->transaction ? head->transaction - history->transaction - 1 : 0;
    history->transaction = head->transaction;
    history->totals =
        (struct volume_totals){old->shape,           head->logical_blocks, head->physical_blocks,
                               head->pending_blocks, head->stale_blocks,   .end = head->end};
    const uint8_t *in = old->record + sizeof *head, *end = in + head->change_bytes;
    while (end - in >= OLD_PAGE_HEAD && !error->kind) {
        struct page_change change = {(uint32_t)take_number(&in, 8),
                                     .transaction = head->transaction};
        change.checksum = take_number(&in, 8);
        change.word_count = take_number(&in, 2);
        change.word_count = min_u64(change.word_count, (size_t)(end - in) / WORD_BYTES);
        change.words = in;
        in += change.word_count * WORD_BYTES;
        redo_add(&old->redo, &change, error);
    }
}

/* Returns the offset of the half's first whole record, and gives its transaction, or 0. */
static uint64_t first_record(struct format1 *old, unsigned half, uint64_t *transaction,
                             struct error *error)
{
    struct old_record head;
    uint64_t offset = half * OLD_HALF_BYTES;
    uint64_t end = min_u64(offset + OLD_HALF_BYTES, old->disk->size(old->disk, FILE_LOG));
    while (offset < end && !error->kind && !read_record(old, offset, 0, &head, error))
        offset += VOLUME_BLOCK;
    *transaction = offset < end && !error->kind ? head.transaction : 0;
    return offset;
}

/* The half whose records are the later is the one in use. */
static void replay(struct format1 *old, struct log_history *history, struct error *error)
{
    uint64_t firsts[2], starts[] = {first_record(old, 0, &firsts[0], error),
                                    first_record(old, 1, &firsts[1], error)};
    unsigned half = firsts[1] > firsts[0];
    uint64_t end = min_u64((half + 1) * OLD_HALF_BYTES, old->disk->size(old->disk, FILE_LOG));
    *history = (struct log_history){.totals = {old->shape, .end = 1},
                                    .missing = firsts[half] && starts[half] % OLD_HALF_BYTES,
                                    .may_lack_end = !firsts[half]};
    struct old_record head;
    for (uint64_t offset = starts[half], length; offset < end && !error->kind;
         offset += max_u64(length, VOLUME_BLOCK))
        if ((length = read_record(old, offset, history->transaction, &head, error)))
            take_record(old, &head, history, error);
}

struct format1 *format1_open(struct volume_disk *disk, struct volume_shape shape,
                             struct log_history *history, struct error *error)
{
    struct format1 *old = memory_alloc(1, sizeof *old, error);
    if (!old)
        return NULL;
    old->disk = disk;
    old->shape = shape;
    lay_out(old);
    replay(old, history, error);
    old->has_gap = history->missing > 0;
    free(old->record);
    if (!error->kind && redo_link(&old->redo, error))
        return old;
    format1_close(old);
    return NULL;
}

void format1_close(struct format1 *old)
{
    if (old)
        redo_release(&old->redo);
    free(old);
}
