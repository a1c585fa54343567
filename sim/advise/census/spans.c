#include "advise/census/spans.h"

#include "layouts/record_digest.h"
#include "layouts/zfs_geometry.h"

#include <string.h>

enum { REGION = LARGEST_RECORD_BLOCKS };

void close_indirect(struct open_indirect *indirect, struct record_counts *counts)
{
    if (indirect->pointers > 0)
        counts->tree_bytes +=
            zfs_indirect_sectors((uint32_t)indirect->pointers) * ZFS_SECTOR * ZFS_TREE_COPIES;
    indirect->pointers = 0;
}

void point_at_record(struct open_indirect *indirect, struct record_counts *counts, uint64_t record)
{
    if (indirect->number != record >> ZFS_POINTERS_BITS)
        close_indirect(indirect, counts);
    indirect->number = record >> ZFS_POINTERS_BITS;
    indirect->pointers++;
}

static struct sampled_content content_in_span(const struct open_span *span, uint64_t hash,
                                              uint64_t written, uint64_t block_bytes)
{
    return (struct sampled_content){hash,
                                    span->age,
                                    (uint32_t)span->folds,
                                    .references = 1,
                                    .group = (uint16_t)span->group,
                                    .written = (uint16_t)written,
                                    .is_short_file =
                                        span->file_bytes > 0 && span->file_bytes < block_bytes};
}

static bool count_if_sampled(struct census *census, unsigned size_class,
                             const struct sampled_content *seen, struct error *error)
{
    return seen->hash > census->samples[size_class].bound ||
           census_count(census, size_class, seen, error);
}

/* Returns the number of a region's MiB in its file. */
static uint64_t mebibyte_of(const struct open_span *span, uint64_t region)
{
    return (region - span->file_address) / REGION / MOST_RECORD_PARTS;
}

static uint32_t large_record_bytes(struct census *census, enum record_codec codec,
                                   const struct record_part *parts, uint64_t address,
                                   uint32_t bytes)
{
    uint64_t basis = 0;
    for (const struct record_part *part = parts;
         part < parts + round_up(bytes, LARGEST_SIZED_BLOCK) / LARGEST_SIZED_BLOCK; part++)
        basis += part->hash ? part->bytes[codec] : zero_part_bytes(codec);
    return codec == CODEC_OFF ? bytes
           : bytes <= LARGEST_SIZED_BLOCK
               ? (uint32_t)basis
               : record_sizes_of_large(&census->sizes[codec], address, bytes, (uint32_t)basis);
}

/* Counts the record that begins with this part of the open MiB. */
static bool count_large_record(struct census *census, unsigned size_class, size_t first,
                               struct record_counts *counts, struct error *error)
{
    struct open_span *span = &census->span;
    const struct record_part *parts = span->parts + first;
    uint32_t bytes = (uint32_t)MEASURED_BLOCK << size_class;
    uint64_t hash = 0, written = 0, has_data = 0;
    for (size_t at = 0; at < bytes / LARGEST_SIZED_BLOCK; at++) {
        hash = scramble(hash + parts[at].hash + GOLDEN_RATIO);
        written += parts[at].written;
        has_data |= parts[at].hash;
    }
    struct sampled_content seen = content_in_span(span, hash, written, bytes);
    if (seen.is_short_file) {
        bytes = (uint32_t)span->file_bytes;
        seen.hash = scramble(hash + bytes);
    }
    if (!has_data) {
        counts->zero_records += written > 0;
        counts->sectors[CODEC_OFF] += written > 0 ? blocks_in(bytes) : 0;
        return true;
    }
    uint64_t address = span->file_address +
                       (mebibyte_of(span, span->end - REGION) * MOST_RECORD_PARTS + first) * REGION;
    for (enum record_codec codec = 0; codec < CODECS; codec++)
        counts->sectors[codec] += seen.sectors[codec] = (uint16_t)zfs_record_sectors(
            bytes, large_record_bytes(census, codec, parts, address, bytes));
    counts->records++;
    if (span->file_bytes == 0)
        point_at_record(&span->indirect[size_class - RECORD_CLASSES],
                        &counts_being_read(census, span->group)->records[size_class],
                        address >> size_class);
    return count_if_sampled(census, size_class, &seen, error);
}

static bool close_mebibyte(struct census *census, struct error *error)
{
    struct open_span *span = &census->span;
    struct group_counts counts = {0};
    for (unsigned size_class = RECORD_CLASSES; size_class < ALL_RECORD_CLASSES; size_class++)
        for (size_t first = 0; first < MOST_RECORD_PARTS; first += (1U << size_class) / REGION)
            if (!count_large_record(census, size_class, first, &counts.records[size_class], error))
                return false;
    if (census->reads_in_passes)
        group_counts_add(&census->read.folds[__builtin_ctzll(span->folds)].counts, 1, &counts);
    group_counts_add(counts_being_read(census, span->group), 1, &counts);
    memset(span->parts, 0, sizeof span->parts);
    return true;
}

/* A file counts as many contents, so that one large file cannot sway a sample. */
static bool count_whole_file(struct census *census, struct error *error)
{
    const struct open_span *span = &census->span;
    for (uint64_t done = 0; done < span->file_blocks; done += REGION) {
        struct sampled_content seen =
            content_in_span(span, scramble(scramble(span->file_hash + span->file_bytes) + done),
                            min_u64(REGION, span->file_blocks - done), MEASURED_BLOCK);
        if (!count_if_sampled(census, WHOLE_FILES, &seen, error))
            return false;
    }
    return true;
}

bool span_close(struct census *census, struct error *error)
{
    struct open_span *span = &census->span;
    if (span->end == 0)
        return true;
    if (!close_mebibyte(census, error) || !count_whole_file(census, error))
        return false;
    for (unsigned size_class = RECORD_CLASSES; size_class < ALL_RECORD_CLASSES; size_class++)
        close_indirect(&span->indirect[size_class - RECORD_CLASSES],
                       &counts_being_read(census, span->group)->records[size_class]);
    *span = (struct open_span){0};
    return true;
}

/* A scan of a share cannot tell a hole from what it has not read, so its prefixes run on. */
static bool count_prefix(struct census *census, struct record_part region, bool follows_hole,
                         struct error *error)
{
    struct open_span *span = &census->span;
    span->prefix_hash =
        scramble((follows_hole && !census->reads_in_passes ? 0 : span->prefix_hash) + region.hash +
                 GOLDEN_RATIO);
    struct sampled_content seen =
        content_in_span(span, span->prefix_hash, region.written, LARGEST_SIZED_BLOCK);
    /* Holes cut a region into extents that are shorter than duperemove's blocks. */
    bool has_holes = region.written < (census->cursor.filled ? census->cursor.filled : REGION);
    return !region.hash || has_holes || census->ends_in_hole ||
           count_if_sampled(census, FILE_PREFIXES, &seen, error);
}

bool span_add_region(struct census *census, struct record_part region, data_age age,
                     struct error *error)
{
    const struct census_cursor *at = &census->cursor;
    struct open_span *span = &census->span;
    uint64_t file_address =
        at->file_bytes > 0 ? at->file_address : at->region - block_of(at->region);
    if ((file_address != span->file_address && !span_close(census, error)) ||
        (span->end > 0 && mebibyte_of(span, at->region) != mebibyte_of(span, span->end - REGION) &&
         !close_mebibyte(census, error)))
        return false;
    bool follows_hole = span->end != at->region;
    if (span->end == 0 && census->ends_in_hole)
        span->file_hash = scramble(file_address) + census->groups[at->group].volume;
    span->file_address = file_address;
    span->file_bytes = at->file_bytes;
    span->group = at->group;
    span->end = at->region + REGION;
    span->age = age;
    span->folds = 1U << census->unit.key % FOLDS;
    uint64_t number = (at->region - file_address) / REGION;
    span->parts[number % MOST_RECORD_PARTS] = region;
    if (region.hash) {
        span->file_hash = scramble(scramble(span->file_hash + number) + region.hash);
        for (size_t block = 0; block < REGION; block++)
            span->file_blocks += at->briefs[block] != ZERO_BRIEF;
    }
    return count_prefix(census, region, follows_hole, error);
}
