#include "capture/recorder.h"

#include "base/memory.h"
#include "base/wall_clock.h"
#include "capture/record_sampler.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/queue.h>

/* A longer write is recorded as several, so that its digests fit on the stack. */
enum { LONGEST_WRITE_BLOCKS = 4096 };

#define SAMPLED_AS_IF (2 * GIB)

/* A claim keeps others from changing these blocks. */
struct claim {
    uint64_t first, last;
    LIST_ENTRY(claim) links;
};

struct recorder {
    const struct image *image;
    bool unmaps_zeros;
    int64_t began_ns;
    _Atomic uint64_t digested_bytes;
    struct size_cache sizes;

    pthread_mutex_t lock; /* Guards all that follows. */
    pthread_cond_t released;
    LIST_HEAD(, claim) claims;
    struct sink *sink;
    uint64_t latest_ns;
    struct recorder_counts counts;
};

struct recorder *recorder_create(const struct image *image, bool unmaps_zeros, struct sink *sink,
                                 struct error *error)
{
    struct recorder *recorder = memory_alloc(1, sizeof *recorder, error);
    if (!recorder)
        return NULL;
    recorder->image = image;
    recorder->unmaps_zeros = unmaps_zeros;
    recorder->sink = sink;
    recorder->began_ns = wall_clock_ns();
    pthread_mutex_init(&recorder->lock, NULL);
    pthread_cond_init(&recorder->released, NULL);
    return recorder;
}

void recorder_destroy(struct recorder *recorder)
{
    if (!recorder)
        return;
    pthread_cond_destroy(&recorder->released);
    pthread_mutex_destroy(&recorder->lock);
    free(recorder);
}

static bool is_claimed(const struct recorder *recorder, const struct claim *wanted)
{
    for (const struct claim *held = LIST_FIRST(&recorder->claims); held;
         held = LIST_NEXT(held, links))
        if (held->first <= wanted->last && wanted->first <= held->last)
            return true;
    return false;
}

static void claim_blocks(struct recorder *recorder, struct claim *claim, struct extent extent)
{
    claim->first = extent.offset / MEASURED_BLOCK;
    claim->last = (extent.offset + extent.bytes - 1) / MEASURED_BLOCK;
    pthread_mutex_lock(&recorder->lock);
    while (is_claimed(recorder, claim))
        pthread_cond_wait(&recorder->released, &recorder->lock);
    LIST_INSERT_HEAD(&recorder->claims, claim, links);
    pthread_mutex_unlock(&recorder->lock);
}

static void release_blocks(struct recorder *recorder, struct claim *claim)
{
    int cause = errno;
    pthread_mutex_lock(&recorder->lock);
    LIST_REMOVE(claim, links);
    pthread_cond_broadcast(&recorder->released);
    pthread_mutex_unlock(&recorder->lock);
    errno = cause;
}

static struct record arriving(const struct recorder *recorder, enum direction direction,
                              struct extent extent, bool fua)
{
    return (struct record){.fua = fua,
                           .direction = direction,
                           .time_ns = (uint64_t)(wall_clock_ns() - recorder->began_ns),
                           .offset = extent.offset,
                           .bytes = extent.bytes};
}

/* Threads may reach the lock out of order, so times are kept from going backward. */
static void note(struct recorder *recorder, struct record *record)
{
    pthread_mutex_lock(&recorder->lock);
    record->time_ns = recorder->latest_ns = max_u64(recorder->latest_ns, record->time_ns);
    recorder->counts.requests[record->direction]++;
    recorder->counts.bytes[record->direction] += record->bytes;
    sink_write(recorder->sink, record);
    pthread_mutex_unlock(&recorder->lock);
}

bool recorder_read(struct recorder *recorder, void *data, struct extent extent)
{
    struct record record = arriving(recorder, READ, extent, false);
    note(recorder, &record);
    return image_read(recorder->image, data, extent) >= 0;
}

bool recorder_flush(struct recorder *recorder)
{
    struct record record = arriving(recorder, FLUSH, (struct extent){0}, false);
    note(recorder, &record);
    return image_flush(recorder->image);
}

/* A recording's length is not known, so the sample thins as it goes on. It begins as thin as for
 * SAMPLED_AS_IF bytes, since the client waits while a record is compressed. */
static struct data_notes sample_write(struct recorder *recorder, const struct record *record,
                                      const uint8_t *data, struct data_note *notes)
{
    uint64_t written = atomic_fetch_add(&recorder->digested_bytes, record->bytes);
    struct sampling_plan plan = sampling_plan_for(max_u64(written, SAMPLED_AS_IF), false);
    struct digested_blocks blocks = {
        .image = recorder->image,
        .first = record->offset / MEASURED_BLOCK,
        .count = record->digest_count,
        .data = (record->offset | record->bytes) % MEASURED_BLOCK == 0 ? data : NULL,
        .digests = record->digests,
        .sizes = record->sizes,
    };
    return (struct data_notes){notes, sample_records(&plan, &blocks, &recorder->sizes, notes)};
}

/* Where the disk unmaps a block that is written with zeros, the trace has a trim. */
static void note_by_runs(struct recorder *recorder, const struct record *write,
                         struct data_notes notes)
{
    uint8_t encoded[MOST_NOTES * NOTE_ROOM];
    uint64_t base = write->offset / MEASURED_BLOCK;
    for (size_t first = 0, end = 1; first < write->digest_count; first = end++) {
        bool is_hole = recorder->unmaps_zeros && write->sizes[first] == 0;
        while (end < write->digest_count &&
               (!recorder->unmaps_zeros || (write->sizes[end] == 0) == is_hole))
            end++;
        struct record run = *write;
        run.fua &= end == write->digest_count;
        run.offset = max_u64((base + first) * MEASURED_BLOCK, is_hole ? 0 : write->offset);
        run.bytes = min_u64((base + end) * MEASURED_BLOCK,
                            is_hole ? UINT64_MAX : write->offset + write->bytes) -
                    run.offset;
        run.digests += first;
        run.sizes += first;
        run.digest_count = is_hole ? 0 : end - first;
        run.direction = is_hole ? TRIM : WRITE;
        run.is_zeroing = is_hole;
        if (!is_hole) {
            run.notes = binary_encode_notes(notes, base + first, encoded);
            notes.count = 0;
        }
        note(recorder, &run);
    }
}

/* The data is in the image by now, so a block that it covers only in part is read from there. If
 * that fails, the trace would be wrong from here on, and so it ends. */
static void note_write(struct recorder *recorder, struct record record, const uint8_t *data)
{
    struct fingerprint digests[LONGEST_WRITE_BLOCKS];
    uint16_t sizes[LONGEST_WRITE_BLOCKS];
    uint8_t whole[MEASURED_BLOCK];
    record.digests = digests;
    record.sizes = sizes;
    record.digest_count = blocks_touched(&record);
    for (size_t at = 0; at < record.digest_count; at++) {
        uint64_t offset = (record.offset / MEASURED_BLOCK + at) * MEASURED_BLOCK;
        bool is_covered =
            offset >= record.offset && offset + MEASURED_BLOCK <= record.offset + record.bytes;
        if (!is_covered &&
            image_read(recorder->image, whole, (struct extent){offset, MEASURED_BLOCK}) < 0) {
            pthread_mutex_lock(&recorder->lock);
            recorder->sink->write_errno = EIO;
            pthread_mutex_unlock(&recorder->lock);
            return;
        }
        digest_blocks(&recorder->sizes, is_covered ? data + (offset - record.offset) : whole, 1,
                      &digests[at], &sizes[at]);
    }
    struct data_note notes[MOST_NOTES];
    note_by_runs(recorder, &record, sample_write(recorder, &record, data, notes));
}

/* Returns how much of the extent one record of a write can take. */
static uint64_t first_part(struct extent extent)
{
    return min_u64(extent.bytes, (uint64_t)LONGEST_WRITE_BLOCKS * MEASURED_BLOCK -
                                     extent.offset % MEASURED_BLOCK);
}

/* With no data, the blocks are whole and all zeros. */
static void note_writes(struct recorder *recorder, struct record record, const uint8_t *data)
{
    for (uint64_t begin = record.offset, end = begin + record.bytes; record.offset < end;
         record.offset += record.bytes) {
        record.bytes = first_part((struct extent){record.offset, end - record.offset});
        if (data)
            note_write(recorder, record, data + (record.offset - begin));
        else
            note(recorder, &record);
    }
}

bool recorder_write(struct recorder *recorder, const void *data, struct extent extent, bool fua)
{
    struct record record = arriving(recorder, WRITE, extent, fua);
    struct claim claim;
    claim_blocks(recorder, &claim, extent);
    bool ok = image_write(recorder->image, data, extent);
    if (ok)
        note_writes(recorder, record, data);
    release_blocks(recorder, &claim);
    return ok && (!fua || image_flush(recorder->image));
}

/* Erasing part of a block changes its content, and so is a write, unless that part is zero already.
 */
static bool erase_part(struct recorder *recorder, enum erasure erasure, struct extent extent,
                       bool fua)
{
    static const uint8_t zeros[MEASURED_BLOCK];
    uint8_t old[MEASURED_BLOCK];
    if (extent.bytes == 0 ||
        (erasure != ERASE_ZERO && image_read(recorder->image, old, extent) >= 0 &&
         is_all_zero(old, extent.bytes)))
        return true;
    struct record record = arriving(recorder, WRITE, extent, fua);
    if (!image_write(recorder->image, zeros, extent))
        return false;
    note_write(recorder, record, zeros);
    return true;
}

static bool erase_blocks(struct recorder *recorder, enum erasure erasure, struct extent extent,
                         bool fua)
{
    struct record record = arriving(recorder, erasure == ERASE_ZERO ? WRITE : TRIM, extent, fua);
    record.is_zeroing = erasure != ERASE_TRIM;
    if (extent.bytes == 0)
        return true;
    bool is_done = erasure != ERASE_ZERO && (image_punch(recorder->image, extent) ||
                                             (erasure == ERASE_TRIM && errno == EOPNOTSUPP));
    if (!is_done && !image_write_zeros(recorder->image, extent))
        return false;
    if (record.direction == WRITE)
        note_writes(recorder, record, NULL);
    else
        note(recorder, &record);
    return true;
}

bool recorder_erase(struct recorder *recorder, enum erasure erasure, struct extent extent, bool fua)
{
    erasure = erasure == ERASE_ZERO && recorder->unmaps_zeros ? ERASE_ZERO_OR_TRIM : erasure;
    uint64_t head = min_u64(extent.bytes, (0 - extent.offset) % MEASURED_BLOCK);
    uint64_t tail = (extent.bytes - head) % MEASURED_BLOCK, end = extent.offset + extent.bytes;
    struct claim claim;
    claim_blocks(recorder, &claim, extent);
    bool ok =
        erase_part(recorder, erasure, (struct extent){extent.offset, head}, fua) &&
        erase_blocks(recorder, erasure,
                     (struct extent){extent.offset + head, extent.bytes - head - tail}, fua) &&
        erase_part(recorder, erasure, (struct extent){end - tail, tail}, fua);
    release_blocks(recorder, &claim);
    return ok && (!fua || image_flush(recorder->image));
}

struct recorder_counts recorder_save(struct recorder *recorder)
{
    pthread_mutex_lock(&recorder->lock);
    sink_flush(recorder->sink);
    struct recorder_counts counts = recorder->counts;
    counts.frames = recorder->sink->writer.frames;
    counts.trace_errno = recorder->sink->write_errno;
    pthread_mutex_unlock(&recorder->lock);
    return counts;
}
