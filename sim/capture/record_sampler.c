#include "capture/record_sampler.h"

#include "capture/record_codecs.h"

#include <string.h>

/* A capture compresses about this many MiB at each size. Large records get more, since they are
 * fewer. A record of one block takes a whole sector unless it is tiny. */
static const uint64_t budgets_mib[CODECS][RECORD_CLASSES] = {
    [CODEC_LZ4] = {0, 6, 20, 28, 52, 96},
    [CODEC_ZSTD] = {0, 3, 8, 12, 20, 48},
};

/* Where blocks are sampled too, about this much of them is compressed, and one in each 128 KiB. */
#define BLOCK_BUDGET (512 * (uint64_t)MIB)

/* A large record is compared with its own parts, so a few tell what large records gain. */
#define LARGE_RECORD_BUDGET (16 * (uint64_t)MIB)

/* A short file is one record whatever the record size, so it is worth measuring more often. */
enum { SHORT_FILE_WEIGHT = 4, SECTOR_BYTES = 512 };

struct sampling_plan sampling_plan_for(uint64_t expected_bytes, bool samples_blocks)
{
    struct sampling_plan plan = {.large_stride = expected_bytes / LARGE_RECORD_BUDGET + 1,
                                 .block_stride = 1};
    while (samples_blocks && plan.block_stride < LARGEST_RECORD_BLOCKS &&
           expected_bytes / plan.block_stride > BLOCK_BUDGET)
        plan.block_stride *= 2;
    for (size_t codec = CODEC_LZ4; codec < CODECS; codec++)
        for (size_t size_class = 1; size_class < RECORD_CLASSES; size_class++)
            plan.strides[codec][size_class] =
                expected_bytes / (budgets_mib[codec][size_class] * MIB) + 1;
    return plan;
}

uint64_t sampling_stride(const struct sampling_plan *plan, enum record_codec codec,
                         unsigned size_class, bool is_short_file)
{
    uint64_t stride = plan->strides[codec][size_class];
    return is_short_file ? (stride + SHORT_FILE_WEIGHT - 1) / SHORT_FILE_WEIGHT : stride;
}

struct sampler {
    const struct sampling_plan *plan;
    const struct digested_blocks *blocks;
    struct size_cache *cache;
    struct data_note *notes;
    size_t count;
    bool is_short_file;
};

static bool is_chosen(const struct sampler *sampler, enum record_codec codec, unsigned size_class,
                      uint64_t address)
{
    uint64_t stride = sampling_stride(sampler->plan, codec, size_class, sampler->is_short_file),
             number =
                 sampler->is_short_file ? address / LARGEST_RECORD_BLOCKS : address >> size_class;
    return stride > 0 && number % stride == scramble((number / stride + 1) * 64 + size_class * 4 +
                                                     codec + sampler->plan->seed * GOLDEN_RATIO) %
                                                stride;
}

static uint32_t basis_of(const struct fingerprint *digests, const uint16_t *sizes, size_t count,
                         bool *has_data)
{
    block_brief briefs[LARGEST_RECORD_BLOCKS];
    *has_data = false;
    for (size_t at = 0; at < count; at++) {
        briefs[at] = brief_of(digests[at], sizes[at]);
        *has_data |= sizes[at] > 0;
    }
    return record_basis(briefs, count);
}

static void measure(struct sampler *sampler, uint64_t first, uint32_t bytes, const uint8_t *data,
                    uint32_t basis, unsigned codecs)
{
    for (enum record_codec codec = CODEC_LZ4; codec < CODECS; codec++)
        if (codecs >> codec & 1 && sampler->count + 1 < MOST_NOTES)
            sampler->notes[sampler->count++] = (struct data_note){
                sampler->blocks->image_address + first, record_compressed_bytes(codec, data, bytes),
                basis, (uint8_t)codec,
                (uint8_t)record_class_of((bytes + MEASURED_BLOCK - 1) / MEASURED_BLOCK)};
}

static void read_and_measure(struct sampler *sampler, uint64_t first, uint32_t bytes,
                             unsigned codecs)
{
    uint8_t data[LARGEST_SIZED_BLOCK];
    struct fingerprint digests[LARGEST_RECORD_BLOCKS];
    uint16_t sizes[LARGEST_RECORD_BLOCKS];
    size_t count = (bytes + MEASURED_BLOCK - 1) / MEASURED_BLOCK;
    const struct extent_list *left_out = sampler->blocks->left_out;
    struct extent record = {first * MEASURED_BLOCK, count * MEASURED_BLOCK};
    if (image_read(sampler->blocks->image, data, record) < 0)
        return;
    for (struct extent rest = record, hole;
         left_out && (hole = first_part_inside(left_out, rest)).bytes > 0;
         rest = extent_after(rest, hole))
        memset(data + (hole.offset - record.offset), 0, hole.bytes);
    digest_blocks(sampler->cache, data, count, digests, sizes);
    bool has_data;
    uint32_t basis = basis_of(digests, sizes, count, &has_data);
    if (has_data)
        measure(sampler, first, bytes, data, basis, codecs);
}

static void consider(struct sampler *sampler, uint64_t first, uint32_t bytes)
{
    const struct digested_blocks *blocks = sampler->blocks;
    size_t count = (bytes + MEASURED_BLOCK - 1) / MEASURED_BLOCK;
    uint64_t from = max_u64(first, blocks->first) - blocks->first;
    size_t at_hand = min_u64(first + count - blocks->first, blocks->count) - from;
    bool has_data;
    uint32_t basis = basis_of(blocks->digests + from, blocks->sizes + from, at_hand, &has_data);
    bool is_tiny =
        has_data && basis_is_tiny(basis, at_hand) && (at_hand == count || blocks->is_final);
    unsigned codecs = 0;
    for (enum record_codec codec = CODEC_LZ4; codec < CODECS; codec++)
        if (is_tiny ||
            is_chosen(sampler, codec, record_class_of(count), blocks->image_address + first))
            codecs |= 1U << codec;
    if (codecs && (at_hand < count || !blocks->data))
        read_and_measure(sampler, first, bytes, codecs);
    else if (codecs && has_data)
        measure(sampler, first, bytes, blocks->data + from * MEASURED_BLOCK, basis, codecs);
}

size_t sample_records(const struct sampling_plan *plan, const struct digested_blocks *blocks,
                      struct size_cache *cache, struct data_note *notes)
{
    struct sampler sampler = {plan, blocks, cache, .notes = notes};
    uint64_t end = blocks->first + blocks->count;
    for (unsigned size_class = 0; size_class < RECORD_CLASSES && blocks->count > 0; size_class++) {
        uint32_t length = 1U << size_class, bytes = length * MEASURED_BLOCK;
        if (blocks->is_file && blocks->image->size <= bytes) {
            sampler.is_short_file = true;
            consider(&sampler, 0, (uint32_t)round_up(blocks->image->size, SECTOR_BYTES));
            break;
        }
        for (uint64_t first = blocks->first >> size_class << size_class;
             blocks->is_final ? first < end : first + length <= end; first += length)
            consider(&sampler, first, bytes);
    }
    return sampler.count;
}

/* Returns 0 for a part that has only zeros. */
static uint32_t part_bytes(const struct digested_blocks *blocks, enum record_codec codec,
                           size_t part)
{
    size_t first = part * LARGEST_RECORD_BLOCKS;
    bool has_data = false;
    for (size_t at = first; at < min_u64(blocks->count, first + LARGEST_RECORD_BLOCKS); at++)
        has_data |= blocks->sizes[at] > 0;
    return has_data ? record_compressed_bytes(codec, blocks->data + first * MEASURED_BLOCK,
                                              LARGEST_SIZED_BLOCK)
                    : 0;
}

static size_t measure_large_records(const struct digested_blocks *blocks, enum record_codec codec,
                                    struct data_note *notes)
{
    uint32_t parts[MOST_RECORD_PARTS];
    size_t count = 0;
    for (size_t part = 0; part < MOST_RECORD_PARTS; part++)
        parts[part] = part_bytes(blocks, codec, part);
    bool is_short = false;
    for (unsigned size_class = RECORD_CLASSES; size_class < ALL_RECORD_CLASSES && !is_short;
         size_class++) {
        size_t length = (size_t)1 << size_class, bytes = length * MEASURED_BLOCK;
        if ((is_short = blocks->is_file && blocks->image->size <= bytes))
            bytes = round_up(blocks->image->size, SECTOR_BYTES);
        for (size_t first = 0; first < blocks->count; first += length) {
            uint32_t basis = 0, of_data = 0;
            for (size_t done = 0; done < bytes; done += LARGEST_SIZED_BLOCK) {
                uint32_t part = parts[first / LARGEST_RECORD_BLOCKS + done / LARGEST_SIZED_BLOCK];
                of_data += part;
                basis += part ? part : zero_part_bytes(codec);
            }
            if (of_data > 0 && basis < bytes)
                notes[count++] = (struct data_note){
                    blocks->image_address + blocks->first + first,
                    record_compressed_bytes(codec, blocks->data + first * MEASURED_BLOCK,
                                            (uint32_t)bytes),
                    basis, (uint8_t)codec, (uint8_t)size_class};
        }
    }
    return count;
}

bool has_chosen_large_records(const struct sampling_plan *plan,
                              const struct digested_blocks *blocks)
{
    const uint64_t whole = (uint64_t)MOST_RECORD_PARTS * LARGEST_RECORD_BLOCKS;
    bool ends_image = (blocks->first + blocks->count) * MEASURED_BLOCK >= blocks->image->size;
    uint64_t draw = scramble(blocks->image_address + blocks->first + ~plan->seed * GOLDEN_RATIO);
    return plan->large_stride > 0 && draw % plan->large_stride == 0 && blocks->first % whole == 0 &&
           blocks->image->size > LARGEST_SIZED_BLOCK && (blocks->count == whole || ends_image);
}

size_t sample_large_records(const struct digested_blocks *blocks, struct data_note *notes)
{
    size_t count = measure_large_records(blocks, CODEC_LZ4, notes);
    return count + measure_large_records(blocks, CODEC_ZSTD, notes + count);
}
