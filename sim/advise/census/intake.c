/* Takes a census's data in order of address, and counts it a region of 128 KiB at a time. */
#include "advise/census/census.h"

#include "advise/census/spans.h"
#include "layouts/record_digest.h"
#include "layouts/vdo_geometry.h"
#include "layouts/zfs_geometry.h"

#include <math.h>
#include <string.h>

enum { MOST_SIZE_SUMS = 120000 };

/* btrfs keeps a file of one block in its metadata if it compresses to this size. We know only the
 * size of such a file under LZ4, of which zstd leaves about this share. */
enum { LARGEST_INLINE_BYTES = 2048 };
#define ZSTD_SHARE_OF_LZ4 0.72

static struct group_counts *counts_now(struct census *census)
{
    return counts_being_read(census, census->cursor.group);
}

/* A record of one block takes a whole sector unless it is tiny, so its size is not looked up. */
static uint32_t size_of(struct census *census, enum record_codec codec, unsigned size_class,
                        uint32_t first, uint32_t bytes)
{
    const block_brief *briefs = census->cursor.briefs + first;
    if (codec == CODEC_OFF || (size_class == 0 && !basis_is_tiny(brief_size(*briefs), 1)))
        return (uint32_t)MEASURED_BLOCK << size_class;
    struct record_sizes *sizes = &census->sizes[codec];
    uint64_t estimated = sizes->estimated, unsampled = sizes->unsampled;
    uint32_t size = record_sizes_of(sizes, census->cursor.region + first, briefs, bytes);
    census->totals.estimated[codec][size_class] += (double)(sizes->estimated - estimated);
    census->totals.unsampled[codec][size_class] += (double)(sizes->unsampled - unsampled);
    return size;
}

static bool count_block(struct census *census, struct sampled_content *seen, block_brief brief,
                        struct error *error)
{
    seen->first = seen->last = (float)++census->totals.clock;
    seen->packed = census->past ? (float)census->past->packed[seen->hash % FOLDS] : 1;
    bool is_sampled = seen->hash <= census->samples->bound;
    enum novelty novelty = !is_sampled                                ? CONTENT_UNSAMPLED
                           : sample_find(census->samples, seen->hash) ? CONTENT_KNOWN
                                                                      : CONTENT_NEW;
    census->gaps.writes += !census->past;
    return (!is_sampled || census_count(census, 0, seen, error)) &&
           (census->past ||
            packing_write(&census->packing, seen->hash, brief_size(brief), novelty, error));
}

/* A record of the open region that has written blocks. */
struct region_record {
    uint64_t hash;
    uint32_t size_class, first, written, bytes;
    bool is_short, is_zero;
};

struct closing {
    struct group_counts counts;
    data_age age;
    block_brief
        names[LARGEST_RECORD_BLOCKS]; /* The briefs, without a size that may be an estimate. */
    struct region_record records[2 * LARGEST_RECORD_BLOCKS];
    size_t record_count;
    struct record_part whole; /* The region as a part of a large record. */
};

static struct region_record find_record(const struct census *census, const block_brief *names,
                                        unsigned size_class, uint32_t first, uint32_t written)
{
    const struct census_cursor *at = &census->cursor;
    uint32_t bytes = (uint32_t)MEASURED_BLOCK << size_class;
    bool is_short =
        at->file_bytes > 0 && at->file_bytes < bytes && at->file_address == at->region + first;
    bytes = is_short ? (uint32_t)at->file_bytes : bytes;
    uint64_t content =
        size_class == 0 ? names[first] : fingerprint_hash(record_digest(names + first, bytes));
    return (struct region_record){sample_hash(content, census->seed),
                                  size_class,
                                  first,
                                  written,
                                  bytes,
                                  is_short,
                                  briefs_are_zero(at->briefs + first, blocks_in(bytes))};
}

/* All the records are hashed before any is looked up, so that their cache misses overlap. */
static void list_records(const struct census *census, struct closing *closing)
{
    const struct census_cursor *at = &census->cursor;
    for (size_t block = 0; block < LARGEST_RECORD_BLOCKS; block++)
        closing->names[block] = at->briefs[block] & census_name_mask(census);
    for (unsigned size_class = 0; size_class < RECORD_CLASSES; size_class++) {
        uint32_t length = 1U << size_class;
        for (uint32_t first = 0; at->written >> first; first += length) {
            uint64_t written = at->written >> first & ((UINT64_C(1) << length) - 1);
            if (!written)
                continue;
            struct region_record *record = &closing->records[closing->record_count++];
            *record = find_record(census, closing->names, size_class, first,
                                  (uint32_t)__builtin_popcountll(written));
            sample_prefetch(&census->samples[size_class], record->hash, false);
            if (size_class == 0)
                packing_prefetch(&census->packing, record->hash);
        }
    }
    for (size_t record = 0; record < closing->record_count; record++)
        sample_prefetch(&census->samples[closing->records[record].size_class],
                        closing->records[record].hash, true);
}

/* btrfs compresses each region by itself, even one of zeros, and keeps any gain of a block. */
static void count_for_btrfs(struct group_counts *counts, struct region_record record,
                            uint32_t zstd_bytes)
{
    double inline_bytes = ZSTD_SHARE_OF_LZ4 * zstd_bytes;
    bool is_inline = record.bytes <= MEASURED_BLOCK && inline_bytes <= LARGEST_INLINE_BYTES;
    counts->btrfs_inline_bytes += is_inline ? inline_bytes : 0;
    counts->btrfs_blocks += is_inline ? 0 : fmin(record.written, blocks_in(zstd_bytes));
}

static bool count_record(struct census *census, struct closing *closing,
                         struct region_record record, struct error *error)
{
    const struct census_cursor *at = &census->cursor;
    unsigned size_class = record.size_class;
    struct record_counts *counts = &closing->counts.records[size_class];
    uint32_t length = 1U << size_class, first = record.first;
    bool is_region = length == LARGEST_RECORD_BLOCKS;
    if (record.is_zero) {
        if (is_region)
            count_for_btrfs(&closing->counts, record, 1);
        counts->zero_records++;
        counts->sectors[CODEC_OFF] += blocks_in(record.bytes);
        counts->short_or_zero_blocks += record.written;
        return true;
    }
    struct sampled_content seen = {
        record.hash,
        closing->age,
        .folds = 1U << census->unit.key % FOLDS,
        .first = (float)census->totals.clock,
        .references = 1,
        .group = (uint16_t)at->group,
        .filled = (uint8_t)(at->filled > first ? min_u64(length, at->filled - first) : length),
        .written = (uint16_t)record.written,
        .is_short_file = record.is_short};
    for (enum record_codec codec = 0; codec < CODECS; codec++) {
        uint32_t size = size_of(census, codec, size_class, first, record.bytes);
        counts->sectors[codec] += seen.sectors[codec] =
            (uint16_t)zfs_record_sectors(record.bytes, size);
        if (is_region)
            closing->whole.bytes[codec] = size;
    }
    if (is_region) {
        closing->whole.hash = record.hash;
        count_for_btrfs(&closing->counts, record, (uint32_t)closing->whole.bytes[CODEC_ZSTD]);
    }
    counts->records++;
    counts->short_or_zero_blocks += record.is_short ? record.written : 0;
    if (at->file_bytes == 0)
        point_at_record(&census->cursor.indirect[size_class],
                        &counts_now(census)->records[size_class],
                        (at->region + first) >> size_class);
    if (size_class == 0)
        return count_block(census, &seen, at->briefs[first], error);
    return seen.hash > census->samples[size_class].bound ||
           census_count(census, size_class, &seen, error);
}

/* A measured record was drawn at random from its stretch of records. So the error that its estimate
 * would have had stands for theirs, and the sum of those errors corrects the estimates' bias. The
 * variance is Horvitz and Thompson's. */
static void audit_estimate(struct census *census, const struct data_note *note)
{
    const struct census_cursor *at = &census->cursor;
    uint64_t first = note->address - at->region;
    uint32_t bytes = (uint32_t)MEASURED_BLOCK << note->record_class;
    bool is_short = at->file_bytes > 0 && at->file_bytes <= bytes;
    bytes = is_short ? (uint32_t)at->file_bytes : bytes;
    if (!census->estimates_sizes || note->record_class >= RECORD_CLASSES ||
        first > LARGEST_RECORD_BLOCKS - blocks_in(bytes) ||
        basis_is_tiny(record_basis(at->briefs + first, blocks_in(bytes)), blocks_in(bytes)))
        return;
    uint32_t estimate =
        record_sizes_of(&census->sizes[note->codec], note->address, at->briefs + first, bytes);
    double error = (double)zfs_record_sectors(bytes, (uint32_t)note->bytes) -
                   zfs_record_sectors(bytes, estimate);
    double others = fmax(
        0,
        (double)sampling_stride(&census->sampling, note->codec, note->record_class, is_short) - 1);
    /* A short file is one record in every class that is large enough. */
    for (unsigned size_class = note->record_class;
         size_class < (is_short ? RECORD_CLASSES : note->record_class + 1U); size_class++) {
        struct size_audit *audit = &census->read.size_audits[note->codec][size_class];
        *(error < 0 ? &audit->too_high : &audit->too_low) += fabs(error) * others;
        audit->variance += error * error * others * (others + 1);
    }
}

/* Sizes are learnt just before their region is counted, so the estimates are the same however far
 * ahead the notes came. */
static bool learn_sizes(struct census *census, uint64_t end, struct error *error)
{
    size_t left = 0;
    for (const struct data_note *note = census->notes; note < census->notes + census->note_count;
         note++) {
        struct record_sizes *sizes = &census->sizes[note->codec];
        if (note->address >= end) {
            census->notes[left++] = *note;
            continue;
        }
        audit_estimate(census, note);
        if ((sizes->keys.count > MOST_SIZE_SUMS && !record_sizes_forget_places(sizes, error)) ||
            !record_sizes_learn(sizes, note, error))
            return false;
    }
    census->note_count = left;
    return true;
}

bool census_close_region(struct census *census, struct error *error)
{
    struct census_cursor *at = &census->cursor;
    if (at->written == 0)
        return true;
    if (!learn_sizes(census, at->region + LARGEST_RECORD_BLOCKS, error))
        return false;
    struct closing closing = {.counts.blocks = __builtin_popcountll(at->written),
                              .age = age_of(census->unit.date, (float)census->totals.clock)};
    ages_add(&census->ages, (struct noted_age){closing.age, at->group},
             (uint64_t)closing.counts.blocks);
    list_records(census, &closing);
    for (size_t record = 0; record < closing.record_count; record++)
        if (!count_record(census, &closing, closing.records[record], error))
            return false;
    closing.whole.written = (uint64_t)closing.counts.blocks;
    if (!span_add_region(census, closing.whole, closing.age, error))
        return false;
    if (census->reads_in_passes)
        group_counts_add(&census->read.folds[census->unit.key % FOLDS].counts, 1, &closing.counts);
    closing.counts.blocks = 0; /* The group has counted them as they were written. */
    group_counts_add(counts_now(census), 1, &closing.counts);
    at->written = at->filled = 0;
    memset(at->briefs, 0, sizeof at->briefs);
    return true;
}

bool census_enter_group(struct census *census, size_t group, struct error *error)
{
    bool ok = group == census->cursor.group || census_close_region(census, error);
    census->cursor.group = group;
    return ok;
}

bool census_note(struct census *census, const struct data_note *note, struct error *error)
{
    if (note->codec != CODEC_OFF) {
        if (census->note_count == COUNT_OF(census->notes) &&
            !learn_sizes(census, UINT64_MAX, error))
            return false;
        census->notes[census->note_count++] = *note;
        return true;
    }
    if (!census_close_region(census, error))
        return false;
    census->cursor.file_address = note->address;
    census->cursor.file_bytes = note->bytes;
    census->cursor.file_blocks = 0;
    struct group_counts *counts = counts_now(census);
    counts->files++;
    for (unsigned size_class = 0; size_class < ALL_RECORD_CLASSES; size_class++)
        counts->records[size_class].tree_bytes +=
            zfs_file_overhead_bytes(note->bytes, (uint64_t)MEASURED_BLOCK << size_class);
    return true;
}

bool census_write(struct census *census, uint64_t address, const block_brief *briefs, size_t count,
                  struct error *error)
{
    struct census_cursor *at = &census->cursor;
    struct group_counts *counts = counts_now(census);
    for (const block_brief *brief = briefs; brief < briefs + count; brief++, address++) {
        uint64_t offset = address % LARGEST_RECORD_BLOCKS;
        if (address - offset != at->region && !census_close_region(census, error))
            return false;
        at->region = address - offset;
        at->written |= UINT64_C(1) << offset;
        at->briefs[offset] = *brief;
        counts->zero_blocks += *brief == ZERO_BRIEF;
        census->groups[at->group].digest += scramble(*brief + block_of(address));
    }
    counts->blocks += (double)count;
    census->read.estimated_blocks += census->estimates_sizes ? (double)count : 0;
    at->file_blocks += count;
    census->largest_file_blocks = fmax(census->largest_file_blocks, (double)at->file_blocks);
    if (at->file_bytes == 0 && count > 0) {
        census->totals.map_pages +=
            map_pages_touched(&at->map_page, block_of(address - count), count);
        at->volume_end = block_of(address - 1) + 1;
    }
    return true;
}

double map_pages_touched(uint64_t *end_page, uint64_t address, uint64_t blocks)
{
    uint64_t first = max_u64(*end_page, address / BLOCK_MAP_PAGE_ENTRIES);
    *end_page = (address + blocks - 1) / BLOCK_MAP_PAGE_ENTRIES + 1;
    return (double)*end_page - (double)first;
}

void census_end_file(struct census *census)
{
    struct census_cursor *at = &census->cursor;
    at->filled = at->written ? 64 - (uint64_t)__builtin_clzll(at->written) : 0;
}

bool census_pause(struct census *census, struct error *error)
{
    packing_flush(&census->packing);
    return learn_sizes(census, UINT64_MAX, error);
}

bool census_end_volume(struct census *census, uint64_t least_blocks, struct error *error)
{
    if (!census_close_region(census, error) || !span_close(census, error))
        return false;
    for (unsigned size_class = 0; size_class < RECORD_CLASSES; size_class++)
        close_indirect(&census->cursor.indirect[size_class],
                       &counts_now(census)->records[size_class]);
    if (census->cursor.volume_end > 0)
        census->totals.volume_blocks += census->groups[census->cursor.group].facts.volume_blocks =
            (double)max_u64(census->cursor.volume_end, least_blocks);
    census->volumes += census->cursor.file_blocks > 0;
    census->cursor = (struct census_cursor){0};
    return learn_sizes(census, UINT64_MAX, error);
}
