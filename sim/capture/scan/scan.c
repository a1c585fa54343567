#include "capture/scan/scan.h"

#include "base/memory.h"
#include "base/wall_clock.h"
#include "capture/scan/batch.h"

#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

enum { MOST_THREADS = 256 };
/* The walk keeps this many batches ahead of the threads, so that many reads are in flight. */
enum { BATCHES_AHEAD = 8 };
/* Beyond this many distinct blocks, a sample of them is counted. Without a sink the counts serve
 * only to explain a poor saving, so far fewer will do. */
enum { MOST_COUNTED = (1 << 21) - 2, MOST_COUNTED_WITHOUT_SINK = (1 << 15) - 2 };

/* Batches are numbered in the walk's order, and lie in a ring. Each is filled, then read, and then
 * handed on. One thread at a time fills, and one hands on. */
struct scan {
    const struct scan_request *request;
    struct sink *sink;
    struct scan_counts *counts;
    struct measuring measuring;
    int64_t began_ns;

    pthread_mutex_t lock; /* Guards the fields from here to `error`. */
    pthread_cond_t changed;
    struct slot {
        struct piece_batch batch;
        bool is_read;
    } * ring;
    size_t ring_size;
    uint64_t filled, claimed, handed_on;
    bool is_filling, is_handing_on, has_ended, has_sink_failed;
    struct error *error;

    pthread_mutex_t walk_lock; /* Guards the fields from here to `own_findings`. */
    struct walk *walk;
    struct findings *read_findings, own_findings;

    /* Used only by the thread that is filling. */
    uint64_t requested_bytes;
    bool is_catching_up; /* The walk has not yet come to where an earlier scan stopped. */
    struct scan_place resumed;
    uint64_t passed_bytes;

    /* Used only by the thread that is handing on. */
    size_t root;
    uint64_t walked_bytes;
    struct savings_counter counter;
};

static bool must_stop(const struct scan *scan)
{
    const struct scan_request *request = scan->request;
    return (request->stop && atomic_load(request->stop)) ||
           (request->deadline_ns && wall_clock_ns() >= request->deadline_ns);
}

static void count_savings(struct scan *scan, const struct record *record, struct error *error)
{
    for (size_t at = 0; scan->sink && at < record->digest_count; at++)
        key_prefetch(&scan->counter.contents, record->digests[at].high);
    for (size_t at = 0; at < record->digest_count; at++)
        savings_count_block(&scan->counter, &scan->counts->savings, record->digests[at].high,
                            record->sizes[at], error);
}

/* The first write of a piece takes all its notes. */
static struct line take_notes(const struct piece_batch *batch, struct digested_piece *digested,
                              uint64_t first_block, uint8_t *room)
{
    const struct piece *piece = &digested->piece;
    struct line notes = binary_encode_notes(
        (struct data_notes){batch->notes + digested->first_note, digested->notes}, first_block,
        room);
    struct data_note file = {(piece->address - piece->extent.offset) / MEASURED_BLOCK,
                             .bytes = round_up(piece->file->image.size, SECTOR)};
    if (piece->file->is_file && !piece->file->was_noted)
        notes.end = binary_encode_notes((struct data_notes){&file, 1}, first_block,
                                        room + (notes.end - notes.text))
                        .end;
    piece->file->was_noted = true;
    digested->notes = 0;
    return notes;
}

/* `blocks` counts the blocks of the piece, and not bytes. */
static void write_blocks(struct scan *scan, struct piece_batch *batch,
                         struct digested_piece *digested, struct extent blocks, struct error *error)
{
    const struct scan_request *request = scan->request;
    const struct piece *piece = &digested->piece;
    uint8_t room[MOST_NOTES * NOTE_ROOM];
    struct record record = {.direction = WRITE,
                            .offset = piece->address + blocks.offset * MEASURED_BLOCK,
                            .bytes = blocks.bytes * MEASURED_BLOCK,
                            .digests = batch->digests + digested->first_block + blocks.offset,
                            .digest_count = blocks.bytes,
                            .warms_up = request->warm_up,
                            .ends_file =
                                !request->warm_up &&
                                piece->extent.offset + extent_end(blocks) * MEASURED_BLOCK >=
                                    piece->file->image.size,
                            .sizes = batch->sizes + digested->first_block + blocks.offset};
    record.notes = take_notes(batch, digested, record.offset / MEASURED_BLOCK, room);
    if (scan->sink && !request->warm_up && piece->file->root != scan->root) {
        const char *path = request->files.paths[scan->root = piece->file->root];
        sink_choose_volume(scan->sink, volume_number_of(path), path);
    }
    if (!request->warm_up)
        record.time_ns = (uint64_t)transfer_ns((double)scan->counts->blocks * MEASURED_BLOCK,
                                               request->bytes_per_second);
    if (piece->file->views & AS_DISKS) {
        if (!request->warm_up)
            count_savings(scan, &record, error);
        scan->counts->blocks += blocks.bytes;
    }
    if (scan->sink)
        sink_write(scan->sink, &record);
    else if (!request->taker.take(request->taker.context, piece, &record))
        error_set(error, ERROR_RUN, "the scan's data could not be counted");
}

/* A container allocates whole clusters, of a size that depends on its format. The zeros that fill
 * them up were never written, so inside a container all blocks of zeros count as holes. */
static void write_piece(struct scan *scan, struct piece_batch *batch,
                        struct digested_piece *digested, struct error *error)
{
    const struct scan_taker *taker = &scan->request->taker;
    const uint16_t *sizes = batch->sizes + digested->first_block;
    bool skips_zeros = image_is_served(&digested->piece.file->image);
    /* In a scan of a share, the earlier scan may have read nothing of the file. */
    digested->piece.file->was_noted |= digested->piece.was_read_before && !scan->request->units;
    if (taker->meet && !taker->meet(taker->context, &digested->piece))
        error_set(error, ERROR_RUN, "the scan's data could not be counted");
    for (size_t first = 0, end; first < digested->blocks && !error->kind; first = end + 1) {
        end = first;
        while (end < digested->blocks && (!skips_zeros || sizes[end] > 0))
            end++;
        if (end > first)
            write_blocks(scan, batch, digested, (struct extent){first, end - first}, error);
    }
}

static void move_place(struct scan *scan, const struct piece *piece)
{
    struct scan_place *place = scan->request->place;
    scan->walked_bytes += piece->extent.bytes;
    if (!place || !piece->is_to_be_read)
        return;
    place->root = piece->file->root;
    place->offset = piece->extent.offset;
    place->views = piece->file->views;
    place->walked_bytes = scan->walked_bytes;
    *stpncpy(place->path, piece->file->path,
             min_u64(strlen(piece->file->path), sizeof place->path - 1)) = '\0';
}

static void hand_on(struct scan *scan, struct piece_batch *batch, struct error *error)
{
    const struct scan_request *request = scan->request;
    for (size_t at = 0; at < batch->count && !error->kind; at++) {
        write_piece(scan, batch, &batch->pieces[at], error);
        move_place(scan, &batch->pieces[at].piece);
    }
    pthread_mutex_lock(&scan->walk_lock);
    for (const struct digested_piece *digested = batch->pieces;
         digested < batch->pieces + batch->count; digested++) {
        const struct open_file *file = digested->piece.file;
        if (digested->has_obstacle)
            findings_add(scan->read_findings, digested->obstacle.kind, file->image.size, "%s (%s)",
                         file->path, digested->obstacle.detail);
        walk_give_back(scan->walk, &digested->piece, digested->bytes_read, digested->read_errno);
    }
    if (request->taker.rest && !error->kind)
        request->taker.rest(request->taker.context);
    pthread_mutex_unlock(&scan->walk_lock);
    if (request->progress)
        request->progress(request->context,
                          (double)scan->walked_bytes /
                              (double)max_u64(request->expected_bytes, scan->walked_bytes + 1));
}

/* Passes over a piece that an earlier scan has read. If the file in which that scan stopped has
 * gone or shrunk, the amount of data before it must do. */
static void catch_up(struct scan *scan, struct piece *piece)
{
    piece->is_to_be_read = false;
    piece->was_read_before = true;
    scan->began_ns = wall_clock_ns();
    const struct scan_place *place = &scan->resumed;
    scan->passed_bytes += piece->extent.bytes;
    scan->is_catching_up = *place->path
                               ? piece->file->root != place->root ||
                                     strcmp(piece->file->path, place->path) != 0 ||
                                     (place->views && piece->file->views != place->views) ||
                                     extent_end(piece->extent) <= place->offset
                               : scan->passed_bytes < place->walked_bytes;
}

/* Sleeps until the limit on reading allows what has been asked for, or the scan is stopped. */
static void keep_pace(const struct scan *scan)
{
    int64_t due_ns = scan->began_ns +
                     transfer_ns((double)scan->requested_bytes, scan->request->read_limit),
            left_ns;
    while ((left_ns = due_ns - wall_clock_ns()) > 0 && !must_stop(scan))
        nanosleep(&(struct timespec){.tv_nsec = min_i64(left_ns, 100 * MILLISECOND)}, NULL);
}

static void fill(struct scan *scan, struct piece_batch *batch, struct error *error)
{
    batch->count = batch->bytes_to_read = 0;
    pthread_mutex_lock(&scan->walk_lock);
    for (struct piece piece; !batch_is_full(batch) && walk_next(scan->walk, &piece, error);) {
        if (scan->is_catching_up)
            catch_up(scan, &piece);
        batch->pieces[batch->count++] = (struct digested_piece){.piece = piece};
        batch->bytes_to_read += piece.is_to_be_read ? piece.extent.bytes : 0;
    }
    pthread_mutex_unlock(&scan->walk_lock);
    scan->requested_bytes += batch->bytes_to_read;
    if (scan->request->read_limit > 0)
        keep_pace(scan);
    batch_announce(batch, scan->request->units != NULL);
}

static struct slot *slot_of(const struct scan *scan, uint64_t number)
{
    return &scan->ring[number % scan->ring_size];
}

/* Ctrl-C also ends qemu-nbd, so what was read after a stop is not handed on. */
static bool goes_on(struct scan *scan)
{
    if (!scan->error->kind && must_stop(scan)) {
        scan->counts->was_interrupted = true;
        error_set(scan->error, ERROR_RUN, "interrupted");
    }
    return !scan->error->kind && !scan->has_sink_failed &&
           !(scan->has_ended && scan->handed_on == scan->filled);
}

/* Under a limit on reading, filling waits, and so must not come before reading. */
static bool should_fill(const struct scan *scan)
{
    return !scan->is_filling && !scan->has_ended &&
           scan->filled - scan->handed_on < scan->ring_size &&
           scan->filled - scan->claimed < (scan->request->read_limit > 0 ? 1 : BATCHES_AHEAD);
}

/* Does one job, with the lock held before and after. Returns false if there is none. */
static bool do_job(struct scan *scan, uint8_t *buffer, struct error *error)
{
    struct slot *slot = slot_of(scan, scan->handed_on);
    if (!scan->is_handing_on && slot->is_read) {
        scan->is_handing_on = true;
        pthread_mutex_unlock(&scan->lock);
        hand_on(scan, &slot->batch, error);
        pthread_mutex_lock(&scan->lock);
        scan->has_sink_failed = scan->sink && scan->sink->write_errno;
        scan->is_handing_on = slot->is_read = false;
        scan->handed_on++;
    } else if (should_fill(scan)) {
        slot = slot_of(scan, scan->filled);
        scan->is_filling = true;
        pthread_mutex_unlock(&scan->lock);
        fill(scan, &slot->batch, error);
        pthread_mutex_lock(&scan->lock);
        scan->is_filling = false;
        scan->has_ended = !batch_is_full(&slot->batch);
        scan->filled++;
    } else if (scan->claimed < scan->filled) {
        slot = slot_of(scan, scan->claimed++);
        pthread_mutex_unlock(&scan->lock);
        batch_read(&slot->batch, &scan->measuring, buffer);
        pthread_mutex_lock(&scan->lock);
        slot->is_read = true;
    } else {
        return false;
    }
    return true;
}

static void *work(void *argument)
{
    struct scan *scan = argument;
    struct error error = {0};
    uint8_t *buffer = table_create(PIECE_BYTES, &error);
    pthread_mutex_lock(&scan->lock);
    while (!error.kind && goes_on(scan)) {
        if (do_job(scan, buffer, &error))
            pthread_cond_broadcast(&scan->changed);
        else
            pthread_cond_wait(&scan->changed, &scan->lock);
    }
    if (error.kind && !scan->error->kind)
        *scan->error = error;
    pthread_cond_broadcast(&scan->changed);
    pthread_mutex_unlock(&scan->lock);
    table_destroy(buffer, PIECE_BYTES);
    return NULL;
}

/* Each piece in the ring may hold a file open. */
static size_t ring_size_for(size_t threads)
{
    struct rlimit files = {0};
    getrlimit(RLIMIT_NOFILE, &files);
    return min_u64(BATCHES_AHEAD + 4 * threads, max_u64(1, files.rlim_cur / 4 * 3 / BATCH_PIECES));
}

static void run_threads(struct scan *scan)
{
    pthread_t helpers[MOST_THREADS];
    size_t started = 0, threads = min_u64(scan->request->threads, MOST_THREADS);
    scan->ring_size = ring_size_for(threads);
    if (!(scan->ring = memory_alloc(scan->ring_size, sizeof *scan->ring, scan->error)))
        return;
    pthread_mutex_init(&scan->lock, NULL);
    pthread_mutex_init(&scan->walk_lock, NULL);
    pthread_cond_init(&scan->changed, NULL);
    scan->began_ns = wall_clock_ns();
    while (started + 1 < threads && pthread_create(&helpers[started], NULL, work, scan) == 0)
        started++;
    work(scan);
    while (started > 0)
        pthread_join(helpers[--started], NULL);
    for (; scan->handed_on < scan->filled; scan->handed_on++) {
        struct piece_batch *batch = &slot_of(scan, scan->handed_on)->batch;
        for (size_t at = 0; at < batch->count; at++) {
            batch->pieces[at].piece.is_to_be_read = false;
            walk_give_back(scan->walk, &batch->pieces[at].piece, 0, 0);
        }
    }
    pthread_cond_destroy(&scan->changed);
    pthread_mutex_destroy(&scan->walk_lock);
    pthread_mutex_destroy(&scan->lock);
    free(scan->ring);
}

static struct walk *begin_walk(struct scan *scan)
{
    const struct scan_request *request = scan->request;
    scan->read_findings = request->read_findings ? request->read_findings : &scan->own_findings;
    if (request->warm_up)
        return walk_create_over(request->warm_up, scan->read_findings, scan->error);
    if (request->place && *request->place->path) {
        scan->is_catching_up = true;
        scan->resumed = *request->place;
        struct stat status;
        if (scan->resumed.walked_bytes > 0 &&
            (stat(scan->resumed.path, &status) != 0 ||
             (S_ISREG(status.st_mode) && scan->resumed.views & AS_FILES &&
              (uint64_t)status.st_size <= scan->resumed.offset)))
            *scan->resumed.path = '\0';
    }
    return walk_create(&(struct walk_request){{&request->files, request->containers,
                                               request->units != NULL, &scan->counts->findings},
                                              request->units,
                                              request->range,
                                              scan->read_findings},
                       scan->error);
}

bool scan_paths(const struct scan_request *request, struct sink *sink, struct scan_counts *counts,
                struct error *error)
{
    *counts = (struct scan_counts){.sample_share = 1};
    struct scan *scan = memory_alloc(1, sizeof *scan, error);
    if (!scan)
        return false;
    scan->request = request;
    scan->sink = sink;
    scan->counts = counts;
    scan->error = error;
    scan->root = SIZE_MAX;
    scan->counter.most_contents = sink ? MOST_COUNTED : MOST_COUNTED_WITHOUT_SINK;
    scan->measuring.plan = scan_sampling_plan(request);
    scan->measuring.finds_chunks = !sink;
    if ((scan->walk = begin_walk(scan))) {
        run_threads(scan);
        counts->sample_share = ldexp(1, -(int)scan->counter.halvings);
        counts->opened = walk_totals(scan->walk);
    }
    if (scan->is_catching_up && *scan->resumed.path)
        error_set(
            error, ERROR_INPUT,
            "%s: the earlier scan stopped in this file, which has gone or shrunk; give --restart",
            scan->resumed.path);
    walk_destroy(scan->walk);
    findings_add_all(&counts->findings, scan->read_findings);
    findings_release(&scan->own_findings);
    savings_counter_release(&scan->counter);
    free(scan);
    return !error->kind;
}
