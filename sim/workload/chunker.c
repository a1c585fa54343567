#include "workload/chunker.h"

#include <xxhash.h>

#define LONGEST_TRACE_NS ((uint64_t)DAY * 365 * 100)

void chunker_init(struct chunker *chunker, int64_t block_size)
{
    *chunker = (struct chunker){.block_bits = __builtin_ctzll((uint64_t)block_size)};
}

void chunker_release(struct chunker *chunker)
{
    address_map_release(&chunker->volume_numbers);
}

/* Volumes are numbered in order of appearance. */
static bool select_volume(struct chunker *chunker, uint64_t volume, struct error *error)
{
    if (volume == chunker->latest_volume && chunker->volumes > 0)
        return true;
    if (!address_map_reserve(&chunker->volume_numbers, 1, error))
        return false;
    struct address_entry *entry = address_map_at(&chunker->volume_numbers, volume);
    if (entry->value == 0) {
        if (chunker->volumes == MAX_VOLUMES)
            return fail_input(error, "more volumes than the limit of %d", MAX_VOLUMES);
        entry->value = (uint32_t)++chunker->volumes;
    }
    chunker->latest_volume = volume;
    chunker->latest_volume_base = (uint64_t)(entry->value - 1) << ADDRESS_BLOCK_BITS;
    return true;
}

static bool advance_time(struct chunker *chunker, uint64_t time_ns, struct error *error)
{
    if (chunker->requests == 0)
        chunker->first_ns = time_ns;
    chunker->backward_times += time_ns < chunker->latest_ns;
    chunker->latest_ns = max_u64(chunker->latest_ns, time_ns);
    return chunker->latest_ns - chunker->first_ns <= LONGEST_TRACE_NS ||
           fail_input(error, "the time is over 100 years after the first; is it in nanoseconds?");
}

/* A block equals another exactly when the digests that cover it do. Where the trace tells less
 * than that, the block is kept distinct from all but its certain duplicates. */
static struct fingerprint block_content(struct chunker *chunker, const struct record *record,
                                        uint64_t block)
{
    uint64_t size = UINT64_C(1) << chunker->block_bits, unit = record->digest_bytes;
    uint64_t begin = max_u64(block * size, record->offset) - record->offset;
    uint64_t end = min_u64((block + 1) * size - record->offset, record->bytes);
    bool whole = end - begin == size;
    if (whole && unit == size && begin % size == 0)
        return record->digests[begin >> chunker->block_bits];

    uint64_t first = begin / unit, count = (end - 1) / unit - first + 1, seed = begin % unit;
    if (!whole)
        seed ^= scramble(chunker->latest_volume_base + block + 1) + (record->offset + begin) % size;
    chunker->inexact_blocks += !whole || count * unit != size;
    XXH128_hash_t hash =
        XXH3_128bits_withSeed(&record->digests[first], count * sizeof *record->digests, seed);
    return (struct fingerprint){hash.high64, hash.low64};
}

bool chunker_add(struct chunker *chunker, const struct record *record, struct batch_buffer *batch,
                 struct error *error)
{
    uint64_t first = record->offset >> chunker->block_bits;
    uint64_t last = (record->offset + record->bytes - 1) >> chunker->block_bits;
    if (last - first >= MAX_REQUEST_BLOCKS)
        return fail_input(error, "the request is over the limit of %d blocks", MAX_REQUEST_BLOCKS);
    if (last >> ADDRESS_BLOCK_BITS)
        return fail_input(error, "the address is over the limit of 2^48 blocks");
    if (!select_volume(chunker, record->volume, error) ||
        !advance_time(chunker, record->time_ns, error))
        return false;

    batch->requests[batch->count++] = (struct request){
        .time_ns = (int64_t)(chunker->latest_ns - chunker->first_ns),
        .address = chunker->latest_volume_base | first,
        .content = &batch->contents[batch->content_count],
        .blocks = (uint32_t)(last - first + 1),
        .process = (uint16_t)record->process,
        .direction = (uint8_t)record->direction,
    };
    for (uint64_t block = first; record->direction == WRITE && block <= last; block++)
        batch->contents[batch->content_count++] = block_content(chunker, record, block);
    chunker->requests++;
    return true;
}
