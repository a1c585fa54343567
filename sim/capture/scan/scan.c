#include "capture/scan/scan.h"

#include "base/memory.h"
#include "base/wall_clock.h"
#include "capture/digest.h"
#include "capture/record_sampler.h"
#include "capture/scan/obstacles.h"

#include <errno.h>
#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

enum { PIECE_BLOCKS = PIECE_BYTES / MEASURED_BLOCK, MOST_THREADS = 256 };
/* Beyond this many distinct blocks, a sample of them is counted. Without a sink the counts serve
 * only to explain a poor saving, so far fewer will do. */
enum { MOST_COUNTED = (1 << 21) - 2, MOST_COUNTED_WITHOUT_SINK = (1 << 15) - 2 };

struct scan {
    const struct scan_request *request;
    struct sink *sink;
    struct scan_counts *counts;
    uint64_t expected_bytes;
    struct sampling_plan sampling;
    struct size_cache sizes;

    pthread_mutex_t lock; /* Guards all that follows, and the sink and the counts. */
    pthread_cond_t turn_passed;
    uint64_t taken, written;
    size_t root;
    struct walk *walk;
    struct savings_counter counter;
    int64_t began_ns;
    uint64_t taken_bytes;
    struct error *error;
};

struct digested {
    struct piece piece;
    int64_t bytes_read;
    int read_errno;
    size_t blocks;
    bool has_obstacle;
    struct obstacle obstacle;
    struct fingerprint digests[PIECE_BLOCKS];
    uint16_t sizes[PIECE_BLOCKS];
    size_t note_count;
    struct data_note notes[MOST_NOTES];
    uint8_t encoded_notes[MOST_NOTES * NOTE_ROOM];
    uint8_t data[PIECE_BYTES];
};

static void count_savings(struct scan *scan, const struct record *record)
{
    for (size_t at = 0; at < record->digest_count; at++)
        key_prefetch(&scan->counter.contents, record->digests[at].high);
    for (size_t at = 0; at < record->digest_count; at++)
        savings_count_block(&scan->counter, &scan->counts->savings, record->digests[at].high,
                            record->sizes[at], scan->error);
}

/* The first write of a piece takes all its notes. */
static struct line take_notes(struct digested *digested, uint64_t first_block)
{
    const struct piece *piece = &digested->piece;
    if (piece->file->is_in_folder && !piece->file->was_noted)
        digested->notes[digested->note_count++] =
            (struct data_note){(piece->address - piece->extent.offset) / MEASURED_BLOCK,
                               .bytes = round_up(piece->file->image.size, SECTOR)};
    piece->file->was_noted = true;
    struct data_notes notes = {digested->notes, digested->note_count};
    digested->note_count = 0;
    return binary_encode_notes(notes, first_block, digested->encoded_notes);
}

static void write_blocks(struct scan *scan, struct digested *digested, size_t first, size_t count)
{
    const struct scan_request *request = scan->request;
    const struct piece *piece = &digested->piece;
    double done_bytes = (double)scan->counts->blocks * MEASURED_BLOCK;
    struct record record = {.direction = WRITE,
                            .offset = piece->address + first * MEASURED_BLOCK,
                            .bytes = count * MEASURED_BLOCK,
                            .digests = digested->digests + first,
                            .digest_count = count,
                            .warms_up = request->warm_up,
                            .ends_file = !request->warm_up &&
                                         piece->extent.offset + (first + count) * MEASURED_BLOCK >=
                                             piece->file->image.size,
                            .sizes = digested->sizes + first};
    record.notes = take_notes(digested, record.offset / MEASURED_BLOCK);
    if (!request->warm_up) {
        if (scan->sink && piece->root != scan->root) {
            const char *path = request->files.paths[scan->root = piece->root];
            sink_choose_volume(scan->sink, volume_number_of(path), path);
        }
        record.time_ns = (uint64_t)transfer_ns(done_bytes, request->bytes_per_second);
        count_savings(scan, &record);
    }
    scan->counts->blocks += count;
    if (scan->sink)
        sink_write(scan->sink, &record);
    else if (!request->take(request->taker, piece, &record))
        error_set(scan->error, ERROR_RUN, "the scan's data could not be counted");
    if (request->progress)
        request->progress(request->context, done_bytes / (double)max_u64(scan->expected_bytes,
                                                                         (uint64_t)done_bytes + 1));
}

/* A container allocates whole clusters, of a size that depends on its format. The zeros that fill
 * them up were never written, so inside a container all blocks of zeros count as holes. */
static void write_piece(struct scan *scan, struct digested *digested)
{
    const struct open_file *file = digested->piece.file;
    if (digested->has_obstacle)
        findings_add(&scan->counts->findings, digested->obstacle.kind, file->image.size, "%s (%s)",
                     file->path, digested->obstacle.detail);
    for (size_t first = 0, end; first < digested->blocks; first = end + 1) {
        end = first;
        while (end < digested->blocks &&
               (!image_is_served(&file->image) || digested->sizes[end] > 0))
            end++;
        if (end > first)
            write_blocks(scan, digested, first, end - first);
    }
}

static void read_piece(struct scan *scan, struct digested *digested)
{
    const struct piece *piece = &digested->piece;
    digested->bytes_read = image_read(&piece->file->image, digested->data, piece->extent);
    digested->read_errno = errno;
    size_t bytes = (size_t)max_i64(digested->bytes_read, 0);
    digested->blocks = (bytes + MEASURED_BLOCK - 1) / MEASURED_BLOCK;
    digest_blocks(&scan->sizes, digested->data, digested->blocks, digested->digests,
                  digested->sizes);
    struct digested_blocks blocks = {
        .image = &piece->file->image,
        .image_address = (piece->address - piece->extent.offset) / MEASURED_BLOCK,
        .is_file = piece->file->is_in_folder,
        .is_final = true,
        .first = piece->extent.offset / MEASURED_BLOCK,
        .count = digested->blocks,
        .data = digested->data,
        .digests = digested->digests,
        .sizes = digested->sizes,
    };
    digested->note_count = sample_records(&scan->sampling, &blocks, &scan->sizes, digested->notes);
    digested->has_obstacle =
        piece->extent.offset == 0 && bytes > 0 &&
        find_obstacle(&piece->file->image, digested->data, bytes, &digested->obstacle);
}

static bool goes_on(const struct scan *scan)
{
    if (scan->request->stop && atomic_load(scan->request->stop))
        error_set(scan->error, ERROR_RUN, "interrupted");
    return !scan->error->kind && !(scan->sink && scan->sink->write_errno);
}

/* Walks on to where an earlier scan stopped, and reads nothing. */
static bool skip_to(struct scan *scan, const struct scan_place *place)
{
    for (struct piece piece; goes_on(scan) && walk_next(scan->walk, &piece, scan->error);) {
        bool is_last = piece.root == place->root && strcmp(piece.file->path, place->path) == 0 &&
                       piece.extent.offset + piece.extent.bytes > place->offset;
        piece.file->was_noted = true;
        scan->expected_bytes -= min_u64(scan->expected_bytes, piece.extent.bytes);
        walk_give_back(scan->walk, &piece, (int64_t)piece.extent.bytes, 0);
        if (is_last)
            return true;
    }
    return fail_input(scan->error,
                      "%s: the earlier scan stopped in this file, which has gone or shrunk; give "
                      "--restart",
                      place->path);
}

/* Sleeps until the limit on reading allows this many bytes, or the scan is stopped. */
static void keep_pace(const struct scan *scan, uint64_t bytes)
{
    const struct scan_request *request = scan->request;
    int64_t due_ns = scan->began_ns + transfer_ns((double)bytes, request->read_limit), left_ns;
    while ((left_ns = due_ns - wall_clock_ns()) > 0 &&
           !(request->stop && atomic_load(request->stop)))
        nanosleep(&(struct timespec){.tv_nsec = min_i64(left_ns, 100 * MILLISECOND)}, NULL);
}

static void *work(void *argument)
{
    struct scan *scan = argument;
    pthread_mutex_lock(&scan->lock);
    struct digested *digested = memory_alloc(1, sizeof *digested, scan->error);
    while (digested && goes_on(scan) && walk_next(scan->walk, &digested->piece, scan->error)) {
        uint64_t turn = scan->taken++, bytes = scan->taken_bytes += digested->piece.extent.bytes;
        pthread_mutex_unlock(&scan->lock);
        if (scan->request->read_limit > 0)
            keep_pace(scan, bytes);
        read_piece(scan, digested);

        pthread_mutex_lock(&scan->lock);
        while (scan->written != turn)
            pthread_cond_wait(&scan->turn_passed, &scan->lock);
        write_piece(scan, digested);
        walk_give_back(scan->walk, &digested->piece, digested->bytes_read, digested->read_errno);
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
    scan->walk = request->warm_up
                     ? walk_create_over(request->warm_up, &counts->findings, error)
                     : walk_create(&request->files, request->reads_raw, &counts->findings, error);
    if (scan->walk) {
        scan->expected_bytes = request->warm_up ? image_data_bytes(request->warm_up)
                                                : walk_estimate_bytes(&request->files);
        scan->sampling =
            sampling_plan_for(request->measures_all_records ? 0 : scan->expected_bytes);
        if (!request->resumes_after || skip_to(scan, request->resumes_after)) {
            scan->began_ns = wall_clock_ns();
            run_threads(scan);
        }
        counts->sample_share = ldexp(1, -(int)scan->counter.halvings);
        counts->files = walk_files(scan->walk);
    }
    walk_destroy(scan->walk);
    savings_counter_release(&scan->counter);
    free(scan);
    return !error->kind;
}
