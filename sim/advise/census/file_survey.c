#include "advise/census/file_survey.h"

#include "advise/census/listing.h"
#include "base/memory.h"
#include "files/files.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* At the top of a scanned folder, a file of this size is a group of its own. */
#define LEAST_GROUPED_FILE (16 * (uint64_t)MIB)

/* Estimated sizes are mixed among this many measured ones before they are packed. Jumping between
 * small units already does most of the mixing. Both figures are fitted to real data, of which every
 * block was also compressed. */
#define SHUFFLED_SIZES 6.0
#define SHUFFLED_SIZES_IN_SMALL_UNITS 1.5

/* Where the scan is in one of the census's views. */
struct view {
    struct census *census;
    size_t root;
    uint64_t root_blocks;
    uint64_t large_folders; /* The large folders that have been counted in some group. */
    struct group group;
};

struct scanning {
    struct view views[2]; /* For AS_FILES and AS_DISKS. The second has no census until a container
                             is met. */
    const struct file_selection *files;
    struct scan_taker caller;
    struct sampling_plan sampling;
    double shuffled_sizes;
    struct data_note notes[MOST_NOTES];
    block_brief briefs[PIECE_BYTES / MEASURED_BLOCK];
    struct error error; /* An interrupted scan still hands over what it has read. */
};

/* With several paths, each is a group. A lone folder is divided by what lies at its top. */
static bool enter_group(struct scanning *scanning, struct view *view, const struct open_file *file)
{
    const char *root = scanning->files->paths[file->root], *path = file->listed_path;
    const char *below = file->is_root ? "" : path + strlen(root) + (path[strlen(root)] == '/'),
               *slash = strchr(below, '/');
    char name[GROUP_NAME_BYTES];
    if (file->is_root || scanning->files->path_count > 1)
        snprintf(name, sizeof name, "%s", file->is_root ? path : root);
    else if (slash || file->image.size >= LEAST_GROUPED_FILE ||
             file->views != (AS_FILES | AS_DISKS))
        snprintf(name, sizeof name, "%.*s", slash ? (int)(slash - path) : INT_MAX, path);
    else
        snprintf(name, sizeof name, "%.200s (other files)", root);
    if (strcmp(name, view->group.name) == 0)
        return true;
    strcpy(view->group.name, name);
    return census_enter_group(view->census, census_group(view->census, &view->group),
                              &scanning->error);
}

static void set_root(const struct scanning *scanning, struct view *view,
                     const struct open_file *file)
{
    view->root = file->root;
    view->root_blocks = round_up(file->image.size, MEASURED_BLOCK) / MEASURED_BLOCK;
    view->group.volume = volume_number_of(scanning->files->paths[file->root]);
    *view->group.name = '\0';
}

static bool is_rewritten_in_place(const struct open_file *file)
{
    static const char *const endings[] = {".img",  ".raw", ".qcow2", ".vmdk",   ".vhd",
                                          ".vhdx", ".vdi", ".db",    ".sqlite", ".sqlite3",
                                          ".ibd",  ".mdf", ".dbf",   ".wt"};
    for (size_t at = 0; at < COUNT_OF(endings); at++)
        if (path_ends_with(file->path, endings[at]))
            return true;
    /* PostgreSQL names a table's file by a number, in a folder under `base`. */
    return !file->is_file || file->views != (AS_FILES | AS_DISKS) ||
           fnmatch("*/base/[0-9]*/[0-9]*", file->path, 0) == 0;
}

static uint64_t folders_since_last_file(struct view *view, const struct open_file *file)
{
    uint64_t before = view->large_folders;
    view->large_folders = max_u64(before, file->large_folders);
    return view->large_folders - before;
}

static bool enter_file(struct scanning *scanning, struct view *view, const struct open_file *file,
                       bool is_resumed)
{
    struct census *census = view->census;
    if (file->root != view->root) {
        if (!census_end_volume(census, view->root_blocks, &scanning->error))
            return false;
        set_root(scanning, view, file);
    }
    if ((!is_resumed && !census_close_region(census, &scanning->error)) ||
        !enter_group(scanning, view, file))
        return false;
    size_t stride = scanning->sampling.block_stride;
    census->sampling = scanning->sampling;
    census->ends_in_hole = image_next_data(&file->image, file->image.size - 1).bytes == 0;
    census->estimates_sizes = stride > 1 || census->reads_in_passes;
    census->packing.shuffled = stride > 1 ? (size_t)((double)stride * scanning->shuffled_sizes) : 0;
    census->unit.date = S_ISREG(file->status.st_mode) ? date_of(file->status.st_mtim) : 0;
    struct group_facts *facts = &census->groups[census->cursor.group].facts;
    if (!is_resumed || census->reads_in_passes) {
        facts->occupied_blocks += file->occupied_bytes / MEASURED_BLOCK;
        facts->shareable_blocks += file->shareable_bytes / MEASURED_BLOCK;
        facts->large_folders += (double)folders_since_last_file(view, file);
        if (is_rewritten_in_place(file))
            facts->rewritten_blocks +=
                (double)min_u64(file->image.size / SECTOR, (uint64_t)file->status.st_blocks) *
                SECTOR / MEASURED_BLOCK;
    }
    if (census->reads_in_passes && file->is_file)
        census_list_file(census, round_up(file->image.size, SECTOR));
    else if (census->reads_in_passes)
        census_list_volume(census, view->root_blocks);
    return true;
}

/* A full scan that is catching up only follows the roots, since the census is further on. */
static bool meet_in_view(struct scanning *scanning, struct view *view, const struct piece *piece)
{
    struct census *census = view->census;
    const struct open_file *file = piece->file;
    uint64_t blocks = piece->extent.bytes / MEASURED_BLOCK;
    if (piece->was_read_before && !census->reads_in_passes) {
        if (file->root != view->root)
            set_root(scanning, view, file);
        folders_since_last_file(view, file);
        return true;
    }
    if (!file->was_listed && !enter_file(scanning, view, file, file->was_noted))
        return false;
    if (census->reads_in_passes) {
        census_list_blocks(census, piece->address / MEASURED_BLOCK, blocks);
        if (piece->is_to_be_read &&
            !census_enter_unit(census, piece->unit_key, blocks, &scanning->error))
            return false;
    }
    for (size_t at = 0; at < piece->chunk_count; at++)
        if (!census_count_chunk(census, piece->chunks[at], &scanning->error))
            return false;
    return true;
}

static bool is_in_view(const struct scanning *scanning, const struct piece *piece, size_t view)
{
    return scanning->views[view].census && piece->file->views >> view & 1;
}

static bool meet(void *context, const struct piece *piece)
{
    struct scanning *scanning = context;
    struct census *census = scanning->views->census;
    if (piece->file->views != (AS_FILES | AS_DISKS) && !census->disks) {
        if (!census_split(census, &scanning->error))
            return false;
        scanning->views[1] = scanning->views[0];
        scanning->views[1].census = census->disks;
    }
    for (size_t view = 0; view < COUNT_OF(scanning->views); view++)
        if (is_in_view(scanning, piece, view) &&
            !meet_in_view(scanning, &scanning->views[view], piece))
            return false;
    piece->file->was_listed |= !piece->was_read_before || census->reads_in_passes;
    return true;
}

static bool take_in_view(struct scanning *scanning, struct census *census,
                         const struct record *record, size_t note_count)
{
    uint64_t base = census->volumes % MAX_VOLUMES << ADDRESS_BLOCK_BITS;
    for (size_t at = 0; at < note_count; at++) {
        struct data_note note = scanning->notes[at];
        note.address |= base;
        if (!census_note(census, &note, &scanning->error))
            return false;
    }
    if (!census_write(census, base | record->offset / MEASURED_BLOCK, scanning->briefs,
                      record->digest_count, &scanning->error))
        return false;
    if (record->ends_file)
        census_end_file(census);
    return true;
}

static bool take(void *context, const struct piece *piece, const struct record *record)
{
    struct scanning *scanning = context;
    size_t note_count = binary_decode_notes(record, scanning->notes);
    for (size_t at = 0; at < record->digest_count; at++)
        scanning->briefs[at] = census_brief(
            scanning->views->census, content_with_size(record->digests[at], record->sizes[at]),
            record->sizes[at]);
    for (size_t view = 0; view < COUNT_OF(scanning->views); view++)
        if (is_in_view(scanning, piece, view) &&
            !take_in_view(scanning, scanning->views[view].census, record, note_count))
            return false;
    return true;
}

static void rest(void *context)
{
    const struct scanning *scanning = context;
    scanning->caller.rest(scanning->caller.context);
}

bool survey_files(struct census *census, struct scan_request request, struct scan_counts *counts,
                  struct error *error)
{
    *counts = (struct scan_counts){0};
    struct scanning *scanning = memory_alloc(1, sizeof *scanning, error);
    if (!scanning)
        return false;
    struct view *views = scanning->views, *end = views + COUNT_OF(scanning->views);
    for (struct view *view = views; view < end; view++) {
        *view = (struct view){view == views ? census : census->disks, .root = SIZE_MAX};
        gethostname(view->group.host, HOST_NAME_MAX);
        if (view->census && census->reads_in_passes) {
            census_begin_listing(view->census);
            view->census->record_classes =
                min_u64(view->census->record_classes,
                        record_class_of(request.units->unit_bytes / MEASURED_BLOCK) + 1);
        }
    }
    scanning->files = &request.files;
    scanning->caller = request.taker;
    request.taker = (struct scan_taker){meet, take, request.taker.rest ? rest : NULL, scanning};
    request.seed = census->seed;
    request.samples_block_sizes = !census->hashes_sizes;
    scanning->sampling = scan_sampling_plan(&request);
    scanning->shuffled_sizes = request.units && request.units->unit_bytes < PIECE_BYTES / 2
                                   ? SHUFFLED_SIZES_IN_SMALL_UNITS
                                   : SHUFFLED_SIZES;
    bool ok = scan_paths(&request, NULL, counts, error);
    for (struct view *view = views; view < end && view->census; view++) {
        ok = ok && census_end_volume(view->census, view->root_blocks, &scanning->error);
        ok &= census_pause(view->census, &scanning->error);
        view->census->ends_in_hole = false;
        if (ok && census->reads_in_passes)
            census_extrapolate(view->census);
    }
    if (scanning->error.kind)
        *error = scanning->error;
    free(scanning);
    return ok;
}

static bool add_bytes(void *bytes, const struct piece *piece)
{
    *(double *)bytes += piece->file->views & AS_FILES ? (double)piece->extent.bytes : 0;
    return true;
}

double survey_data_bytes(struct scan_request request, struct error *error)
{
    double bytes = 0;
    struct scan_counts counts;
    request.units = &(struct unit_plan){.unit_bytes = GIB};
    request.taker = (struct scan_taker){add_bytes, .context = &bytes};
    scan_paths(&request, NULL, &counts, error);
    findings_release(&counts.findings);
    return bytes;
}
