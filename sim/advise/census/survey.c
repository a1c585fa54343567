#include "advise/census/survey.h"

#include "advise/census/final_state.h"
#include "base/memory.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* At the top of a scanned folder, a file of this size is a group of its own. */
#define LEAST_GROUPED_FILE (16 * (uint64_t)MIB)

enum { PREFETCHED_REQUESTS = 16 };

struct following {
    struct compressibility sizes;
    struct copies copies;
    struct final_state *state;
    block_brief briefs[MAX_REQUEST_BLOCKS];
};

static block_brief brief_for(struct compressibility *sizes, struct fingerprint content)
{
    return brief_of(content, content_is_zero(content) ? 0 : compressed_bytes(sizes, content));
}

static void prefetch_request(const struct following *following, const struct request *request)
{
    struct compressibility uncounted = following->sizes;
    if (request->direction == WRITE)
        copies_prefetch(&following->copies, request->address,
                        brief_for(&uncounted, request->content[0]));
}

static bool follow_batch(struct following *following, struct batch batch, struct error *error)
{
    for (size_t at = 0; at < batch.notes.count; at++)
        if (!final_state_note(following->state, &batch.notes.all[at], error))
            return false;
    for (const struct request *request = batch.requests; request < batch.requests + batch.count;
         request++) {
        if (batch.requests + batch.count - request > PREFETCHED_REQUESTS)
            prefetch_request(following, request + PREFETCHED_REQUESTS);
        for (uint32_t at = 0; request->direction == WRITE && at < request->blocks; at++)
            following->briefs[at] = brief_for(&following->sizes, request->content[at]);
        if (!copies_follow(&following->copies, request, following->briefs, error) ||
            !final_state_follow(following->state, request, following->briefs, error))
            return false;
    }
    return true;
}

/* The lanes take turns, a batch at a time. */
static void follow_phase(struct following *following, struct source *source,
                         const struct run_control *control, struct error *error)
{
    for (bool has_more = true; has_more && !error->kind;) {
        has_more = false;
        struct batch batch;
        for (size_t lane = 0;
             lane < source->lanes && source->ops->read(source, lane, &batch, error) &&
             follow_batch(following, batch, error);
             lane++)
            has_more |= batch.count > 0;
        if (control->progress)
            control->progress(control->context, source->ops->progress(source));
        if (control->stop && atomic_load(control->stop))
            error_set(error, ERROR_RUN, "interrupted");
    }
}

static void follow_phases(struct following *following, struct source *source,
                          const struct run_control *control, struct error *error)
{
    for (struct phase phase; !error->kind && source->ops->next_phase(source, &phase);) {
        if (!phase.idle && phase.duration_ns != NEVER)
            error_set(
                error, ERROR_INPUT,
                "workload.phases: `size` has no clock, so give a phase an amount and no duration");
        else if (!phase.idle)
            follow_phase(following, source, control, error);
    }
}

bool survey_workload(struct census *census, const struct config *config, struct source *source,
                     const struct run_control *control, struct error *error)
{
    assert(census->group_count == 0);
    if (config_general(config).block_size != MEASURED_BLOCK)
        return fail_input(error, "block_size: the data is read in blocks of 4 KiB, and the larger "
                                 "ones are made from those");
    struct following *following = memory_alloc(1, sizeof *following, error);
    if (!following)
        return false;
    struct past past;
    copies_init(&following->copies, census->samples->bound, census->seed, &census->gaps);
    if (compressibility_init(&following->sizes, config, error) &&
        (following->state = final_state_create(error)))
        follow_phases(following, source, control, error);
    bool ok = !error->kind && copies_finish(&following->copies, &past, error);
    copies_release(&following->copies);
    if (ok) {
        census->totals.extra_blocks = past.extra_blocks;
        census->totals.extra_distinct_blocks = past.extra_distinct_blocks;
        census->totals.synthetic_blocks = (double)following->sizes.synthetic_blocks;
        census->past = &past;
        ok = final_state_count(following->state, census, control->stop, error);
        census->past = NULL;
    }
    final_state_destroy(following->state);
    free(following);
    return ok;
}

struct scanning {
    struct census *census;
    const struct file_selection *files;
    struct scan_place *place;
    size_t root;
    uint64_t root_blocks;
    struct group group;
    struct data_note notes[MOST_NOTES];
    block_brief briefs[PIECE_BYTES / MEASURED_BLOCK];
    struct error error; /* An interrupted scan still hands over what it has read. */
};

/* With several paths, each is a group. A lone folder is divided by what lies at its top. */
static bool enter_group(struct scanning *scanning, const struct piece *piece)
{
    const char *root = scanning->files->paths[piece->root], *path = piece->file->path;
    const char *below = path + strlen(root) + (path[strlen(root)] == '/'),
               *slash = strchr(below, '/');
    char name[GROUP_NAME_BYTES];
    if (scanning->files->path_count > 1 || !piece->file->is_in_folder)
        snprintf(name, sizeof name, "%s", root);
    else if (slash || piece->file->image.size >= LEAST_GROUPED_FILE)
        snprintf(name, sizeof name, "%.*s", slash ? (int)(slash - path) : INT_MAX, path);
    else
        snprintf(name, sizeof name, "%.200s (other files)", root);
    if (strcmp(name, scanning->group.name) == 0)
        return true;
    strcpy(scanning->group.name, name);
    return census_enter_group(scanning->census, census_group(scanning->census, &scanning->group),
                              &scanning->error);
}

static bool enter_root(struct scanning *scanning, const struct piece *piece)
{
    if (piece->root == scanning->root && *scanning->group.name)
        return true;
    if (piece->root != scanning->root &&
        !census_end_volume(scanning->census, scanning->root_blocks, &scanning->error))
        return false;
    scanning->root = piece->root;
    scanning->root_blocks = round_up(piece->file->image.size, MEASURED_BLOCK) / MEASURED_BLOCK;
    scanning->group.volume = volume_number_of(scanning->files->paths[piece->root]);
    *scanning->group.name = '\0';
    return true;
}

static bool take_record(void *context, const struct piece *piece, const struct record *record)
{
    struct scanning *scanning = context;
    struct census *census = scanning->census;
    if (!enter_root(scanning, piece) || !enter_group(scanning, piece))
        return false;
    uint64_t base = census->volumes % MAX_VOLUMES << ADDRESS_BLOCK_BITS;
    size_t count = binary_decode_notes(record, scanning->notes);
    for (size_t at = 0; at < count; at++) {
        scanning->notes[at].address |= base;
        if (!census_note(census, &scanning->notes[at], &scanning->error))
            return false;
    }
    for (size_t at = 0; at < record->digest_count; at++)
        scanning->briefs[at] =
            brief_of(content_with_size(record->digests[at], record->sizes[at]), record->sizes[at]);
    if (!census_write(census, base | record->offset / MEASURED_BLOCK, scanning->briefs,
                      record->digest_count, &scanning->error))
        return false;
    if (record->ends_file)
        census_end_file(census);
    scanning->place->root = piece->root;
    scanning->place->offset = piece->extent.offset;
    snprintf(scanning->place->path, sizeof scanning->place->path, "%s", piece->file->path);
    return true;
}

bool survey_files(struct census *census, struct scan_request request, struct scan_place *place,
                  struct scan_counts *counts, struct error *error)
{
    *counts = (struct scan_counts){0};
    struct scanning *scanning = memory_alloc(1, sizeof *scanning, error);
    if (!scanning)
        return false;
    struct scan_place start = *place;
    scanning->census = census;
    scanning->files = &request.files;
    scanning->place = place;
    scanning->root = place->root;
    gethostname(scanning->group.host, HOST_NAME_MAX);
    request.resumes_after = *start.path ? &start : NULL;
    request.take = take_record;
    request.taker = scanning;
    bool ok = scan_paths(&request, NULL, counts, error) &&
              census_end_volume(census, scanning->root_blocks, &scanning->error);
    ok &= census_pause(census, &scanning->error);
    if (scanning->error.kind)
        *error = scanning->error;
    free(scanning);
    return ok;
}
