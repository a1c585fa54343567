#include "workload/trace/chunker.h"
#include "workload/formats/binary.h"
#include "workload/trace/name_list.h"

#include <string.h>
#include <xxhash.h>

enum { PIECE_BITS = 12, MOST_PIECES = 256 };

#define FIELD(name) offsetof(struct trace_options, name)
const struct hiods_option trace_options[] = {
    {"trace.join_gap", HIODS_DURATION, FIELD(join_gap_ns), .max = DAY,
     .help = "Join a line to the request before it if it continues that within this time; 0 never "
             "does. If null: 100us for a scheme that works on whole requests, and otherwise 0."},
    {"trace.nodedup_processes", HIODS_TEXT, FIELD(nodedup_processes),
     .help = "Processes whose writes get the NODEDUP hint, such as `kjournald,jbd2*`."},
    {"trace.prefetch_processes", HIODS_TEXT, FIELD(prefetch_processes),
     .help = "Processes whose reads get the PREFETCH hint."},
    {0},
};

void chunker_init(struct chunker *chunker, const struct config *config)
{
    int bits = __builtin_ctzll((uint64_t)config_general(config).block_size);
    *chunker = (struct chunker){.plain_bytes = UINT64_MAX,
                                .block_bits = bits,
                                .piece_bits = bits < PIECE_BITS ? bits : PIECE_BITS};
    config_read(config, trace_options, &chunker->options);
}

void chunker_release(struct chunker *chunker)
{
    address_map_release(&chunker->volume_numbers);
    content_map_release(&chunker->pieces);
    content_release(&chunker->content);
    gsl_rng_free(chunker->random);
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
            return fail_input(error,
                              "more volumes than the limit of %d; choose some with trace.volumes",
                              MAX_VOLUMES);
        entry->value = (uint32_t)++chunker->volumes;
    }
    chunker->latest_volume = volume;
    chunker->latest_volume_base = (uint64_t)(entry->value - 1) << ADDRESS_BLOCK_BITS;
    return true;
}

static void begin_time(struct chunker *chunker, uint64_t first_ns)
{
    const struct trace_options *options = &chunker->options;
    chunker->first_ns = first_ns;
    if (chunker->block_bits == PIECE_BITS && options->join_gap_ns <= 0 &&
        !options->nodedup_processes && !options->prefetch_processes)
        chunker->plain_bytes = MEASURED_BLOCK;
}

/* Returns the request's time. */
static int64_t advance_time(struct chunker *chunker, const struct record *record)
{
    if (chunker->records == chunker->warm_up_records && record->warms_up) {
        chunker->warm_up_records++;
        return WARM_UP_NS;
    }
    if (chunker->records == chunker->warm_up_records)
        begin_time(chunker, record->time_ns);
    chunker->late_warm_up_records += record->warms_up;
    chunker->backward_times += record->time_ns < chunker->latest_ns;
    chunker->latest_ns = max_u64(chunker->latest_ns, record->time_ns);
    return (int64_t)(chunker->latest_ns - chunker->first_ns);
}

static struct fingerprint hash_of(const struct fingerprint *parts, size_t count, uint64_t seed)
{
    XXH128_hash_t hash = XXH3_128bits_withSeed(parts, count * sizeof *parts, seed);
    return (struct fingerprint){hash.high64, hash.low64};
}

static struct fingerprint captured_content(struct chunker *chunker, const struct record *record,
                                           uint64_t piece)
{
    uint64_t offset = piece << chunker->piece_bits;
    size_t at = offset / MEASURED_BLOCK - record->offset / MEASURED_BLOCK;
    struct fingerprint content = content_with_size(record->digests[at], record->sizes[at]);
    if (chunker->piece_bits == PIECE_BITS || record->sizes[at] == 0)
        return content;
    chunker->inexact_blocks++;
    return hash_of(&content, 1, offset % MEASURED_BLOCK);
}

/* A piece is a block, or 4 KiB of a larger one. It equals another exactly when the digests that
 * cover it do. If the digests do not line up with it, it equals only the pieces that are
 * certainly its duplicates. */
static struct fingerprint piece_content(struct chunker *chunker, const struct record *record,
                                        uint64_t piece)
{
    if (record->is_captured)
        return captured_content(chunker, record, piece);
    uint64_t size = UINT64_C(1) << chunker->piece_bits, unit = record->digest_bytes;
    uint64_t begin = max_u64(piece * size, record->offset) - record->offset;
    uint64_t end = min_u64((piece + 1) * size - record->offset, record->bytes);
    bool whole = end - begin == size;
    if (whole && unit == size && (begin & (size - 1)) == 0)
        return record->digests[begin >> chunker->piece_bits];

    uint64_t first = begin / unit, count = (end - 1) / unit - first + 1, seed = begin % unit;
    if (!whole)
        seed ^= scramble(chunker->latest_volume_base + piece + 1) + (record->offset + begin) % size;
    chunker->inexact_blocks += !whole || count * unit != size;
    return hash_of(&record->digests[first], count, seed);
}

/* A large block is its pieces: those of this write, and the rest as they were. One that the trace
 * never wrote is taken to be unique, unless it lies past the end of a scanned file. */
static bool large_block_content(struct chunker *chunker, const struct record *record,
                                uint64_t block, struct fingerprint *content, struct error *error)
{
    struct fingerprint pieces[MOST_PIECES];
    size_t count = (size_t)1 << (chunker->block_bits - PIECE_BITS);
    for (size_t at = 0; at < count; at++) {
        uint64_t piece = block * count + at, key = chunker->latest_volume_base | piece;
        const struct fingerprint *old = content_map_get(&chunker->pieces, key);
        bool written = piece >= record->offset >> PIECE_BITS &&
                       piece << PIECE_BITS < record->offset + record->bytes;
        pieces[at] = written ? piece_content(chunker, record, piece)
                     : old   ? *old
                     : record->ends_file && piece << PIECE_BITS > record->offset
                         ? ZERO_CONTENT
                         : (struct fingerprint){UINT64_MAX, key};
        if (written && !content_map_put(&chunker->pieces, key, pieces[at], error))
            return false;
    }
    *content = hash_of(pieces, count, 0);
    return true;
}

void chunker_note_trim(struct chunker *chunker, const struct record *trim)
{
    struct content_map *pieces = &chunker->pieces;
    uint64_t volume =
        pieces->count ? address_map_get(&chunker->volume_numbers, trim->volume).value : 0;
    if (volume == 0 || trim->offset >> PIECE_BITS >> ADDRESS_BLOCK_BITS)
        return;
    uint64_t count = whole_blocks_of(trim, MEASURED_BLOCK) >> PIECE_BITS;
    uint64_t first =
        ((volume - 1) << ADDRESS_BLOCK_BITS) + ((trim->offset + MEASURED_BLOCK - 1) >> PIECE_BITS);
    if (count > pieces->capacity) {
        for (struct content_slot *slot = pieces->slots; slot < pieces->slots + pieces->capacity;
             slot++)
            if (slot->key && slot->key - 1 - first < count)
                slot->content = ZERO_CONTENT;
        return;
    }
    for (uint64_t key = first; key < first + count; key++) {
        struct fingerprint *old = (struct fingerprint *)content_map_get(pieces, key);
        if (old)
            *old = ZERO_CONTENT;
    }
}

static uint8_t hints_of(struct chunker *chunker, const struct record *record)
{
    const struct trace_options *options = &chunker->options;
    if (!options->nodedup_processes && !options->prefetch_processes)
        return 0;
    char *name = chunker->hinted_name;
    size_t length = min_u64((size_t)(record->process_name.end - record->process_name.text),
                            sizeof chunker->hinted_name - 1);
    if (length == 0)
        return 0;
    if (name[length] != '\0' || memcmp(name, record->process_name.text, length) != 0) {
        memcpy(name, record->process_name.text, length);
        name[length] = '\0';
        chunker->hints =
            (uint8_t)((name_list_has(options->nodedup_processes, name) ? HINT_NODEDUP : 0) |
                      (name_list_has(options->prefetch_processes, name) ? HINT_PREFETCH : 0));
    }
    return chunker->hints & (record->direction == WRITE ? HINT_NODEDUP : HINT_PREFETCH);
}

/* FIU traces split each request into blocks. POD's section 4.1 puts them together again. */
static bool joins(const struct chunker *chunker, const struct request *earlier,
                  const struct request *request, int64_t gap_ns)
{
    return gap_ns <= chunker->options.join_gap_ns && request->direction < DIRECTIONS &&
           earlier->address + earlier->blocks == request->address &&
           earlier->direction == request->direction && earlier->process == request->process &&
           earlier->flags == request->flags && earlier->time_ns != WARM_UP_NS &&
           !(request->flags & (PARTIAL_FIRST | PARTIAL_LAST | FUA)) &&
           ((uint64_t)earlier->blocks + request->blocks) << chunker->block_bits <=
               LONGEST_JOINED_BYTES;
}

static bool add_notes(const struct chunker *chunker, const struct record *record,
                      struct batch_buffer *batch, struct error *error)
{
    struct data_note *notes = batch->notes + batch->note_count;
    size_t count = binary_decode_notes(record, notes);
    if (count == SIZE_MAX)
        return fail_input(error, "the binary trace is damaged: a record's notes make no sense");
    for (size_t at = 0; at < count; at++)
        notes[at].address |= chunker->latest_volume_base;
    batch->note_count += count;
    return true;
}

bool chunker_add_plain(struct chunker *chunker, const struct record *record,
                       struct batch_buffer *batch)
{
    const uint64_t block_numbers = (UINT64_C(1) << ADDRESS_BLOCK_BITS) - 1;
    uint64_t time_ns = record->time_ns, offset = record->offset;
    enum direction direction = record->direction;
    if (record->bytes != chunker->plain_bytes || offset & ~(block_numbers << PIECE_BITS) ||
        record->digest_count != 1 || record->digest_bytes != MEASURED_BLOCK ||
        direction >= DIRECTIONS || record->volume != chunker->latest_volume ||
        time_ns < chunker->latest_ns || record->is_captured || record->flushes_first || record->fua)
        return false;
    struct fingerprint *content = &batch->contents[batch->content_count];
    *content = *record->digests;
    batch->content_count += direction == WRITE;
    struct request *request = &batch->requests[batch->count++];
    request->time_ns = (int64_t)(time_ns - chunker->first_ns);
    request->address = chunker->latest_volume_base | offset >> PIECE_BITS;
    request->content = content;
    request->blocks = 1;
    request->process = (uint16_t)record->process;
    request->direction = (uint8_t)direction;
    request->flags = 0;
    chunker->latest_ns = time_ns;
    chunker->records++;
    return true;
}

bool chunker_add(struct chunker *chunker, const struct record *record, struct batch_buffer *batch,
                 struct error *error)
{
    bool flushes = record->direction == FLUSH;
    uint64_t within = (UINT64_C(1) << chunker->block_bits) - 1;
    uint64_t begin = flushes ? 0 : record->offset, end = flushes ? 1 : begin + record->bytes;
    uint64_t first = begin >> chunker->block_bits, last = (end - 1) >> chunker->block_bits;
    uint64_t previous_ns = chunker->latest_ns;
    if (end < begin || (end - 1) >> chunker->piece_bits >> ADDRESS_BLOCK_BITS)
        return fail_input(error, "the address is over the limit of 2^48 blocks");
    if (last - first >= MAX_REQUEST_BLOCKS)
        return fail_input(error, "the request is over the limit of %d blocks", MAX_REQUEST_BLOCKS);
    if (!select_volume(chunker, record->volume, error) ||
        (record->notes.text && !add_notes(chunker, record, batch, error)))
        return false;
    int64_t time_ns = advance_time(chunker, record);
    chunker->records++;
    chunker->uncounted += flushes;

    bool writes = record->direction == WRITE;
    struct request *request = &batch->requests[batch->count];
    *request = (struct request){
        .time_ns = time_ns,
        .address = chunker->latest_volume_base | first,
        .content = &batch->contents[batch->content_count],
        .blocks = flushes ? 0 : (uint32_t)(last - first + 1),
        .process = (uint16_t)record->process,
        .direction = (uint8_t)record->direction,
        .flags = (uint8_t)(hints_of(chunker, record) |
                           (writes && record->offset & within ? PARTIAL_FIRST : 0) |
                           (writes && end & within ? PARTIAL_LAST : 0) | (record->fua ? FUA : 0) |
                           (record->ends_file ? ENDS_FILE : 0)),
    };
    for (uint64_t block = first; writes && block <= last; block++) {
        struct fingerprint *content = &batch->contents[batch->content_count++];
        if (record->digest_count == 0)
            *content = content_draw(&chunker->content, chunker->random, &chunker->fresh);
        else if (chunker->block_bits == chunker->piece_bits)
            *content = piece_content(chunker, record, block);
        else if (!large_block_content(chunker, record, block, content, error))
            return false;
    }
    if (chunker->options.join_gap_ns > 0 && batch->count > 0 &&
        joins(chunker, request - 1, request, (int64_t)(chunker->latest_ns - previous_ns))) {
        request[-1].blocks += request->blocks;
        chunker->uncounted++;
    } else {
        batch->count++;
    }
    return true;
}

void chunker_hold_last(struct chunker *chunker, struct batch_buffer *batch)
{
    const struct request *last = &batch->requests[batch->count - 1];
    if (chunker->options.join_gap_ns <= 0 || batch->count == 1 || last->direction >= DIRECTIONS ||
        (uint64_t)last->blocks << chunker->block_bits >= LONGEST_JOINED_BYTES)
        return;
    size_t contents = last->direction == WRITE ? last->blocks : 0;
    memcpy(chunker->held_contents, last->content, contents * sizeof *last->content);
    chunker->held = *last;
    batch->content_count -= contents;
    batch->count--;
}

void chunker_put_held(struct chunker *chunker, struct batch_buffer *empty)
{
    if (chunker->held.blocks == 0)
        return;
    empty->requests[0] = chunker->held;
    empty->requests[0].content = empty->contents;
    empty->count = 1;
    empty->content_count = chunker->held.direction == WRITE ? chunker->held.blocks : 0;
    memcpy(empty->contents, chunker->held_contents, empty->content_count * sizeof *empty->contents);
    chunker->held.blocks = 0;
}
