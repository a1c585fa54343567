#include "workload/trace/merger.h"

#include "base/memory.h"
#include "files/files.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The frames of all the parts share this much memory, within these bounds for each. */
enum { FRAME_BUDGET = 16 * MIB, LEAST_FRAME = 256, MOST_FRAME = 64 * KIB };

/* A run is one part in the temporary file. Each of its frames begins with its length. */
struct run {
    uint64_t next_ns;
    off_t start, position, end;
    uint8_t *frame;
    size_t frame_capacity;
    struct unpack unpack;
};

struct merger {
    struct record_source source;
    struct part_reader *reader;
    int fd;
    off_t packed_bytes, given_bytes;
    size_t frame_bytes;
    struct run **heap; /* The run with the earliest record is first. */
    size_t count, capacity;
    bool first_is_spent; /* The earliest record has been given out. */
    struct pack pack;
    struct record record;
    struct fingerprint digests[MAX_DIGESTS];
    uint16_t sizes[MAX_DIGESTS];
};

static bool fail_file(struct error *error)
{
    return fail_run(error,
                    "cannot use a temporary file in %s to merge the trace's files: %s; set TMPDIR "
                    "to a folder with more room",
                    temporary_folder(), strerror(errno));
}

static bool is_earlier(const struct run *one, const struct run *other)
{
    return one->next_ns != other->next_ns ? one->next_ns < other->next_ns
                                          : one->start < other->start;
}

static void sink_first(struct merger *merger)
{
    struct run **heap = merger->heap, *run = heap[0];
    size_t at = 0;
    for (size_t child; (child = 2 * at + 1) < merger->count; at = child) {
        child += child + 1 < merger->count && is_earlier(heap[child + 1], heap[child]);
        if (!is_earlier(heap[child], run))
            break;
        heap[at] = heap[child];
    }
    heap[at] = run;
}

static void raise_last(struct merger *merger)
{
    struct run **heap = merger->heap, *run = heap[merger->count - 1];
    size_t at = merger->count - 1;
    for (; at > 0 && is_earlier(run, heap[(at - 1) / 2]); at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    heap[at] = run;
}

static bool append(struct merger *merger, const void *bytes, size_t count, struct error *error)
{
    for (ssize_t written; count > 0; count -= (size_t)written) {
        if ((written = write(merger->fd, bytes, count)) < 0)
            return fail_file(error);
        bytes = (const char *)bytes + written;
        merger->packed_bytes += written;
    }
    return true;
}

static bool write_frame(struct merger *merger, struct error *error)
{
    size_t length = merger->pack.used;
    merger->pack.used = 0;
    return length == 0 || (append(merger, &length, sizeof length, error) &&
                           append(merger, merger->pack.bytes, length, error));
}

static bool read_frame(struct merger *merger, struct run *run, struct error *error)
{
    size_t length;
    if (pread(merger->fd, &length, sizeof length, run->position) != sizeof length)
        return fail_file(error);
    if (!array_reserve(run->frame, run->frame_capacity, length, error))
        return false;
    if (pread(merger->fd, run->frame, length, run->position + (off_t)sizeof length) !=
        (ssize_t)length)
        return fail_file(error);
    run->position += (off_t)(sizeof length + length);
    merger->given_bytes += (off_t)(sizeof length + length);
    run->unpack.reader.next = run->frame;
    run->unpack.reader.end = run->frame + length;
    return true;
}

/* Packs the part that the reader is inside, and moves the reader on. */
static bool pack_part(struct merger *merger, struct error *error)
{
    struct run *run;
    if (!array_reserve(merger->heap, merger->capacity, merger->count + 1, error) ||
        !(run = memory_alloc(1, sizeof *run, error)))
        return false;
    merger->heap[merger->count++] = run;
    run->start = run->position = merger->packed_bytes;
    merger->pack = (struct pack){merger->pack.bytes, .capacity = merger->pack.capacity};
    for (const struct record *record; (record = part_reader_next(merger->reader, error));)
        if (!pack_add(&merger->pack, record, error) ||
            (merger->pack.used + RECORD_ROOM / 4 >= merger->frame_bytes &&
             !write_frame(merger, error)))
            return false;
    if (error->kind || !write_frame(merger, error) || !read_frame(merger, run, error))
        return false;
    run->end = merger->packed_bytes;
    run->next_ns = unpack_next_ns(&run->unpack);
    raise_last(merger);
    return part_reader_advance(merger->reader, error) || !error->kind;
}

static void free_run(struct run *run)
{
    free(run->frame);
    free(run);
}

static bool move_first_on(struct merger *merger, struct error *error)
{
    struct run *run = merger->heap[0];
    bool frame_is_spent = run->unpack.reader.next == run->unpack.reader.end;
    if (frame_is_spent && run->position == run->end) {
        /* A file system that cannot give the room back now does so when the file is closed. */
        fallocate(merger->fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, run->start,
                  run->end - run->start);
        merger->heap[0] = merger->heap[--merger->count];
        free_run(run);
    } else {
        if (frame_is_spent && !read_frame(merger, run, error))
            return false;
        run->next_ns = unpack_next_ns(&run->unpack);
    }
    if (merger->count > 0)
        sink_first(merger);
    return true;
}

static struct record *next(struct record_source *source, struct error *error)
{
    struct merger *merger = (struct merger *)source;
    const struct part_reader *reader = merger->reader;
    if (merger->first_is_spent && !move_first_on(merger, error))
        return NULL;
    while (reader->is_inside && (merger->count == 0 || reader->parts->all[reader->part].first_ns <=
                                                           merger->heap[0]->next_ns))
        if (!pack_part(merger, error))
            return NULL;
    if (!(merger->first_is_spent = merger->count > 0))
        return NULL;
    unpack_take(&merger->heap[0]->unpack, &merger->record);
    return &merger->record;
}

struct merger *merger_create(struct part_reader *reader, struct error *error)
{
    struct merger *merger = memory_alloc(1, sizeof *merger, error);
    if (!merger)
        return NULL;
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/hiods-sim-XXXXXX", temporary_folder());
    merger->source.next = next;
    merger->reader = reader;
    merger->record.digests = merger->digests;
    merger->record.sizes = merger->sizes;
    merger->frame_bytes = power_of_two_at_least(
        min_u64(MOST_FRAME, max_u64(LEAST_FRAME, FRAME_BUDGET / reader->parts->planned)));
    if ((merger->fd = mkostemp(path, O_CLOEXEC)) >= 0 && unlink(path) == 0)
        return merger;
    fail_file(error);
    merger_destroy(merger);
    return NULL;
}

void merger_destroy(struct merger *merger)
{
    if (!merger)
        return;
    for (size_t at = 0; at < merger->count; at++)
        free_run(merger->heap[at]);
    if (merger->fd >= 0)
        close(merger->fd);
    free(merger->heap);
    free(merger->pack.bytes);
    free(merger);
}

struct record_source *merger_source(struct merger *merger)
{
    return &merger->source;
}

double merger_progress(const struct merger *merger)
{
    return (double)merger->given_bytes / (double)max_i64(1, merger->packed_bytes);
}
