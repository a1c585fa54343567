#include "advise/census/census.h"

#include "base/memory.h"
#include "layouts/record_digest.h"
#include "layouts/vdo_geometry.h"
#include "layouts/zfs_geometry.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Each sample has room for this many contents, at 48 bytes each. That is 120 MiB in all. */
static const size_t sample_sizes[RECORD_CLASSES] = {1 << 20, 1 << 19, 1 << 18,
                                                    1 << 18, 1 << 18, 1 << 18};
enum { MOST_SIZE_SUMS = 120000 };

static void note_packed(void *owner, uint64_t hash, uint32_t bin, uint32_t fragments)
{
    struct sampled_content *content = sample_find(((struct census *)owner)->samples, hash);
    (void)bin;
    if (content)
        content->packed = 1.0F / (float)fragments;
}

struct census *census_create(double share, uint64_t seed, struct error *error)
{
    struct census *census = memory_alloc(1, sizeof *census, error);
    if (!census)
        return NULL;
    census->seed = seed;
    census->packing = (struct packing){note_packed, .owner = census};
    for (size_t size_class = 0; size_class < RECORD_CLASSES; size_class++)
        census->samples[size_class] =
            (struct content_sample){share < 1 ? (sample_bound)(share * 0x1p64) : WHOLE_SAMPLE,
                                    .most = sample_sizes[size_class]};
    for (enum record_codec codec = 0; codec < CODECS; codec++)
        census->sizes[codec].codec = codec;
    return census;
}

void census_destroy(struct census *census)
{
    if (!census)
        return;
    for (size_t size_class = 0; size_class < RECORD_CLASSES; size_class++)
        sample_release(&census->samples[size_class]);
    for (size_t codec = 0; codec < CODECS; codec++)
        record_sizes_release(&census->sizes[codec]);
    packing_release(&census->packing);
    free(census);
}

size_t census_group(struct census *census, const struct group *group)
{
    for (size_t at = census->group_count; at-- > 0;) {
        const struct group *known = &census->groups[at];
        if (known->volume == group->volume && strcmp(known->name, group->name) == 0 &&
            strcmp(known->host, group->host) == 0)
            return at;
    }
    if (census->group_count == MOST_GROUPS) {
        struct group *last = &census->groups[MOST_GROUPS - 1];
        *last = (struct group){"(all the others)", .counts = last->counts};
        return MOST_GROUPS - 1;
    }
    census->groups[census->group_count] = *group;
    census->groups[census->group_count].counts = (struct group_counts){0};
    return census->group_count++;
}

bool census_count(struct census *census, unsigned size_class, const struct sampled_content *seen,
                  struct error *error)
{
    struct content_sample *sample = &census->samples[size_class];
    struct sampled_content *known = sample_find(sample, seen->hash);
    if (!known)
        return seen->references == 0 || sample_add(sample, seen, error);
    if (seen->references > 0) {
        if (size_class == 0 && (!census->past || known->last <= census->past_began)) {
            uint32_t level = gap_level((uint64_t)fmaxf(1, seen->first - known->last));
            census->gaps.repeats[level] += 1 / census_share(census, 0);
            tally_add(&census->gaps.splits[level], seen->hash, 1 / census_share(census, 0));
        }
        known->references =
            (uint32_t)min_u64(UINT32_MAX, (uint64_t)known->references + seen->references);
        known->last = seen->last;
    }
    if (known->group == seen->group ||
        (known->further && sample->all[known->further].group == seen->group))
        return true;
    return sample_add(sample, &(struct sampled_content){seen->hash, .group = seen->group}, error);
}

static struct group_counts *counts_now(struct census *census)
{
    return &census->groups[census->cursor.group].counts;
}

static void close_indirect(struct census *census, unsigned size_class)
{
    uint64_t *pointers = &census->cursor.indirect[size_class].pointers;
    if (*pointers > 0)
        counts_now(census)->records[size_class].tree_bytes +=
            zfs_indirect_sectors((uint32_t)*pointers) * ZFS_SECTOR * ZFS_TREE_COPIES;
    *pointers = 0;
}

static void point_at_record(struct census *census, unsigned size_class, uint64_t address)
{
    uint64_t number = address >> (size_class + ZFS_POINTERS_BITS);
    if (census->cursor.indirect[size_class].number != number)
        close_indirect(census, size_class);
    census->cursor.indirect[size_class].number = number;
    census->cursor.indirect[size_class].pointers++;
}

static uint8_t sectors_of(struct census *census, enum record_codec codec, unsigned size_class,
                          uint32_t first, uint32_t bytes)
{
    const block_brief *briefs = census->cursor.briefs + first;
    if (codec == CODEC_OFF || (size_class == 0 && !basis_is_tiny(brief_size(*briefs), 1)))
        return (uint8_t)blocks_in(bytes);
    struct record_sizes *sizes = &census->sizes[codec];
    uint64_t estimated = sizes->estimated, unsampled = sizes->unsampled;
    uint32_t size = record_sizes_of(sizes, census->cursor.region + first, briefs, blocks_in(bytes));
    census->totals.estimated[codec][size_class] += (double)(sizes->estimated - estimated);
    census->totals.unsampled[codec][size_class] += (double)(sizes->unsampled - unsampled);
    return (uint8_t)zfs_record_sectors(bytes, size);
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

static bool count_record(struct census *census, unsigned size_class, uint32_t first,
                         uint32_t written, struct error *error)
{
    const struct census_cursor *at = &census->cursor;
    struct record_counts *counts = &counts_now(census)->records[size_class];
    const block_brief *briefs = at->briefs + first;
    uint32_t length = 1U << size_class, bytes = length * MEASURED_BLOCK;
    bool is_short =
        at->file_bytes > 0 && at->file_bytes < bytes && at->file_address == at->region + first;
    bytes = is_short ? (uint32_t)at->file_bytes : bytes;
    if (briefs_are_zero(briefs, blocks_in(bytes))) {
        counts->zero_records++;
        counts->sectors[CODEC_OFF] += blocks_in(bytes);
        counts->short_or_zero_blocks += written;
        return true;
    }
    uint64_t content = size_class == 0 ? *briefs : fingerprint_hash(record_digest(briefs, bytes));
    struct sampled_content seen = {
        sample_hash(content, census->seed),
        .first = (float)census->totals.clock,
        .references = 1,
        .group = (uint16_t)at->group,
        .filled = (uint8_t)(at->filled > first ? min_u64(length, at->filled - first) : length),
        .written = (uint8_t)written,
        .is_short_file = is_short};
    for (enum record_codec codec = 0; codec < CODECS; codec++)
        counts->sectors[codec] += seen.sectors[codec] =
            sectors_of(census, codec, size_class, first, bytes);
    counts->records++;
    counts->short_or_zero_blocks += is_short ? written : 0;
    if (at->file_bytes == 0)
        point_at_record(census, size_class, at->region + first);
    if (size_class == 0)
        return count_block(census, &seen, *briefs, error);
    return seen.hash > census->samples[size_class].bound ||
           census_count(census, size_class, &seen, error);
}

/* Sizes are learnt just before their region is counted, so the estimates are the same however far
 * ahead the notes came. */
static bool learn_sizes(struct census *census, uint64_t end, struct error *error)
{
    size_t left = 0;
    for (const struct data_note *note = census->notes; note < census->notes + census->note_count;
         note++) {
        struct record_sizes *sizes = &census->sizes[note->codec];
        if (note->address >= end)
            census->notes[left++] = *note;
        else if ((sizes->keys.count > MOST_SIZE_SUMS &&
                  !record_sizes_forget_places(sizes, error)) ||
                 !record_sizes_learn(sizes, note, error))
            return false;
    }
    census->note_count = left;
    return true;
}

static bool close_region(struct census *census, struct error *error)
{
    struct census_cursor *at = &census->cursor;
    if (at->written == 0)
        return true;
    if (!learn_sizes(census, at->region + LARGEST_RECORD_BLOCKS, error))
        return false;
    for (unsigned size_class = 0; size_class < RECORD_CLASSES; size_class++) {
        uint32_t length = 1U << size_class;
        for (uint32_t first = 0; at->written >> first; first += length) {
            uint64_t written = at->written >> first & ((UINT64_C(1) << length) - 1);
            if (written && !count_record(census, size_class, first,
                                         (uint32_t)__builtin_popcountll(written), error))
                return false;
        }
    }
    at->written = at->filled = 0;
    memset(at->briefs, 0, sizeof at->briefs);
    return true;
}

bool census_enter_group(struct census *census, size_t group, struct error *error)
{
    bool ok = group == census->cursor.group || close_region(census, error);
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
    if (!close_region(census, error))
        return false;
    census->cursor.file_address = note->address;
    census->cursor.file_bytes = note->bytes;
    census->cursor.file_blocks = 0;
    struct group_counts *counts = counts_now(census);
    counts->files++;
    for (unsigned size_class = 0; size_class < RECORD_CLASSES; size_class++)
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
        if (address - offset != at->region && !close_region(census, error))
            return false;
        at->region = address - offset;
        at->written |= UINT64_C(1) << offset;
        at->briefs[offset] = *brief;
        counts->zero_blocks += *brief == ZERO_BRIEF;
    }
    counts->blocks += (double)count;
    at->file_blocks += count;
    census->largest_file_blocks = fmax(census->largest_file_blocks, (double)at->file_blocks);
    if (at->file_bytes == 0 && count > 0) {
        uint64_t end = block_of(address - 1) + 1, end_page = (end - 1) / BLOCK_MAP_PAGE_ENTRIES + 1;
        census->totals.map_pages +=
            (double)end_page -
            (double)max_u64(at->map_page, (end - count) / BLOCK_MAP_PAGE_ENTRIES);
        at->map_page = end_page;
        at->volume_end = end;
    }
    return true;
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
    if (!close_region(census, error))
        return false;
    for (unsigned size_class = 0; size_class < RECORD_CLASSES; size_class++)
        close_indirect(census, size_class);
    if (census->cursor.volume_end > 0)
        census->totals.volume_blocks += (double)max_u64(census->cursor.volume_end, least_blocks);
    census->volumes += census->cursor.file_blocks > 0;
    census->cursor = (struct census_cursor){0};
    return learn_sizes(census, UINT64_MAX, error);
}

void group_counts_add(struct group_counts *sum, const struct group_counts *counts)
{
    double sums[sizeof *sum / sizeof(double)], added[COUNT_OF(sums)];
    memcpy(sums, sum, sizeof sums);
    memcpy(added, counts, sizeof added);
    for (size_t at = 0; at < COUNT_OF(sums); at++)
        sums[at] += added[at];
    memcpy(sum, sums, sizeof sums);
}

struct group_counts census_sum(const struct census *census)
{
    struct group_counts sum = {0};
    for (size_t at = 0; at < census->group_count; at++)
        group_counts_add(&sum, &census->groups[at].counts);
    return sum;
}
