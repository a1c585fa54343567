#include "capture/scan.h"

#include "capture/digest.h"
#include "kernel/memory.h"
#include "kernel/tables/key_table.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { PIECE_BLOCKS = PIECE_BYTES / MEASURED_BLOCK, MOST_THREADS = 256 };

struct scan {
    const struct scan_request *request;
    struct sink *sink;
    struct scan_counts *counts;
    uint64_t expected_bytes;
    struct size_cache sizes;

    pthread_mutex_t lock; /* This guards all that follows, and the sink and the counts. */
    pthread_cond_t turn_passed;
    uint64_t taken, written;
    size_t path;
    struct walk *walk;
    struct key_table contents;
    struct error *error;
};

struct digested {
    struct piece piece;
    int read_errno;
    struct fingerprint digests[PIECE_BLOCKS];
    uint16_t sizes[PIECE_BLOCKS];
    uint8_t data[PIECE_BYTES];
};

static void count_savings(struct scan *scan, const struct record *record)
{
    struct scan_counts *counts = scan->counts;
    for (size_t at = 0; at < record->digest_count; at++)
        key_prefetch(&scan->contents, record->digests[at].high);
    for (size_t at = 0; at < record->digest_count; at++) {
        uint64_t key = record->digests[at].high;
        counts->zero_blocks += record->sizes[at] == 0;
        if (record->sizes[at] > 0 && !key_find(&scan->contents, key) &&
            key_add(&scan->contents, key, scan->error)) {
            counts->unique_blocks++;
            counts->compressed_bytes += record->sizes[at];
        }
    }
}

static void write_piece(struct scan *scan, struct digested *digested)
{
    const struct scan_request *request = scan->request;
    const struct piece *piece = &digested->piece;
    double done_bytes = (double)scan->counts->blocks * MEASURED_BLOCK;
    struct record record = {.direction = WRITE,
                            .offset = piece->address,
                            .bytes = piece->extent.bytes,
                            .digests = digested->digests,
                            .digest_count = piece->extent.bytes / MEASURED_BLOCK,
                            .warms_up = request->is_warm_up,
                            .sizes = digested->sizes};
    if (!request->is_warm_up) {
        if (piece->path != scan->path)
            sink_choose_volume(scan->sink, request->paths[scan->path = piece->path]);
        record.time_ns = (uint64_t)transfer_ns(done_bytes, request->bytes_per_second);
        count_savings(scan, &record);
    }
    scan->counts->blocks += record.digest_count;
    sink_write(scan->sink, &record);
    if (request->progress)
        request->progress(request->context, done_bytes / (double)max_u64(scan->expected_bytes,
                                                                         (uint64_t)done_bytes + 1));
}

static bool goes_on(const struct scan *scan)
{
    if (scan->request->stop && atomic_load(scan->request->stop))
        error_set(scan->error, ERROR_RUN, "interrupted");
    return !scan->error->kind && !scan->sink->write_errno;
}

static void *work(void *argument)
{
    struct scan *scan = argument;
    pthread_mutex_lock(&scan->lock);
    struct digested *digested = memory_alloc(1, sizeof *digested, scan->error);
    while (digested && goes_on(scan) && walk_next(scan->walk, &digested->piece, scan->error)) {
        const struct piece *piece = &digested->piece;
        uint64_t turn = scan->taken++;
        pthread_mutex_unlock(&scan->lock);
        digested->read_errno = image_read(piece->fd, digested->data, piece->extent) ? 0 : errno;
        if (!digested->read_errno)
            digest_blocks(&scan->sizes, digested->data, piece->extent.bytes / MEASURED_BLOCK,
                          digested->digests, digested->sizes);

        pthread_mutex_lock(&scan->lock);
        while (scan->written != turn)
            pthread_cond_wait(&scan->turn_passed, &scan->lock);
        errno = digested->read_errno;
        if (digested->read_errno)
            walk_note_unreadable(scan->walk, piece);
        else
            write_piece(scan, digested);
        close(piece->fd);
        scan->written++;
        pthread_cond_broadcast(&scan->turn_passed);
    }
    pthread_mutex_unlock(&scan->lock);
    free(digested);
    return NULL;
}

static void run_threads(struct scan *scan)
{
    pthread_t helpers[MOST_THREADS];
    size_t started = 0;
    pthread_mutex_init(&scan->lock, NULL);
    pthread_cond_init(&scan->turn_passed, NULL);
    while (started + 1 < min_u64(scan->request->threads, MOST_THREADS) &&
           pthread_create(&helpers[started], NULL, work, scan) == 0)
        started++;
    work(scan);
    while (started > 0)
        pthread_join(helpers[--started], NULL);
    pthread_cond_destroy(&scan->turn_passed);
    pthread_mutex_destroy(&scan->lock);
}

bool scan_paths(const struct scan_request *request, struct sink *sink, struct scan_counts *counts,
                struct error *error)
{
    *counts = (struct scan_counts){0};
    struct scan *scan = memory_alloc(1, sizeof *scan, error);
    if (!scan)
        return false;
    scan->request = request;
    scan->sink = sink;
    scan->counts = counts;
    scan->error = error;
    scan->path = SIZE_MAX;
    scan->walk =
        walk_create(request->paths, request->path_count, request->own_files, &counts->walk, error);
    if (scan->walk) {
        scan->expected_bytes = request->progress ? walk_estimate_bytes(scan->walk) : 0;
        run_threads(scan);
    }
    walk_destroy(scan->walk);
    key_table_release(&scan->contents);
    free(scan);
    return !error->kind;
}
