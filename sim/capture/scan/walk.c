#include "capture/scan/walk.h"

#include "base/memory.h"
#include "capture/scan/written_extents.h"
#include "kernel/compressed_size.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

struct walk {
    struct walk_request request;
    struct file_opener *opener; /* NULL in a walk over one image. */

    struct open_file *file;
    size_t root;
    uint64_t salt;           /* What the file gives to the keys of its units. */
    uint64_t base;           /* The file begins at this byte of its volume. */
    uint64_t next, data_end; /* The file's current stretch of data has this much left. */
    uint64_t written_end;    /* The stretch lies in written data that ends here. */
};

struct walk *walk_create(const struct walk_request *request, struct error *error)
{
    if (request->opening.selection->path_count > MAX_VOLUMES)
        error_set(error, ERROR_INPUT, "more paths than the limit of %d; name their folder",
                  MAX_VOLUMES);
    struct file_opener *opener = error->kind ? NULL : file_opener_create(request->opening, error);
    struct walk *walk = opener ? memory_alloc(1, sizeof *walk, error) : NULL;
    if (walk)
        *walk = (struct walk){*request, .opener = opener};
    else
        file_opener_destroy(opener);
    return walk;
}

struct walk *walk_create_over(const struct image *image, struct findings *read_findings,
                              struct error *error)
{
    struct open_file *file = open_file_create("the image", "", *image, error);
    struct walk *walk = file ? memory_alloc(1, sizeof *walk, error) : NULL;
    if (walk)
        *walk = (struct walk){.request.read_findings = read_findings, .file = file};
    else
        free(file);
    return walk;
}

static bool has_changed(const struct open_file *file)
{
    struct stat now;
    return file->ended_early ||
           (fstat(file->image.fd, &now) == 0 &&
            (now.st_size != file->status.st_size ||
             memcmp(&now.st_mtim, &file->status.st_mtim, sizeof now.st_mtim) != 0));
}

static void release_file(struct walk *walk, struct open_file *file)
{
    if (!file || --file->users > 0)
        return;
    struct findings *findings = walk->request.read_findings;
    if (file->read_errno)
        findings_add(
            findings, FOUND_UNREADABLE, 0, "%s: %s%s", file->path, strerror(file->read_errno),
            image_is_served(&file->image) ? ", so the image may be cut short or damaged" : "");
    else if (file->was_read && file->views & AS_DISKS && has_changed(file))
        findings_add(findings, FOUND_CHANGED, 0, "%s", file->path);
    if (walk->opener)
        open_file_close(file);
    else
        free(file);
}

void walk_give_back(struct walk *walk, const struct piece *piece, int64_t bytes_read, int cause)
{
    struct open_file *file = piece->file;
    file->was_read |= piece->is_to_be_read;
    if (piece->is_to_be_read && bytes_read < 0)
        file->read_errno = cause;
    else if (piece->is_to_be_read &&
             (uint64_t)bytes_read <
                 min_u64(piece->extent.bytes, file->image.size - piece->extent.offset))
        file->ended_early = true;
    release_file(walk, file);
}

void walk_destroy(struct walk *walk)
{
    if (!walk)
        return;
    release_file(walk, walk->file);
    file_opener_destroy(walk->opener);
    free(walk);
}

static bool next_file(struct walk *walk, struct error *error)
{
    if (walk->file)
        walk->base += round_up(walk->file->image.size, LARGEST_SIZED_BLOCK);
    release_file(walk, walk->file);
    walk->next = walk->data_end = walk->written_end = 0;
    struct open_file *file = walk->file =
        walk->opener ? file_opener_next(walk->opener, error) : NULL;
    if (!file)
        return false;
    walk->base = file->root == walk->root ? walk->base : 0;
    walk->root = file->root;
    if (walk->request.units) {
        walk->salt = unit_salt_of(walk->request.units, file->path, file->image.size);
        /* The kernel would otherwise read ahead into units that are not wanted. */
        if (file->image.size > walk->request.units->unit_bytes)
            posix_fadvise(file->image.fd, 0, 0, POSIX_FADV_RANDOM);
    }
    return true;
}

/* A file of one block has no holes to look for. */
static struct extent next_data(const struct open_file *file, uint64_t from)
{
    if (image_is_served(&file->image) || file->image.size > MEASURED_BLOCK ||
        file->status.st_blocks == 0)
        return next_written_extent(&file->image, from);
    return (struct extent){0, from == 0 ? file->image.size : 0};
}

/* Moves on to the file's next stretch of data that is not free space. */
static bool next_stretch(struct walk *walk)
{
    const struct open_file *file = walk->file;
    for (;; walk->next = walk->written_end) {
        if (walk->next >= walk->written_end) {
            struct extent data = next_data(file, walk->next);
            if (data.bytes == 0)
                return false;
            walk->next = data.offset / MEASURED_BLOCK * MEASURED_BLOCK;
            walk->written_end = round_up(extent_end(data), MEASURED_BLOCK);
        }
        struct extent live = first_part_outside(
            &file->left_out, (struct extent){walk->next, walk->written_end - walk->next});
        if (live.bytes > 0) {
            walk->next = live.offset;
            walk->data_end = extent_end(live);
            return true;
        }
    }
}

/* Returns where the piece ends. Units that are not to be read are joined into one piece. */
static uint64_t choose_units(const struct walk *walk, struct piece *piece)
{
    const struct unit_plan *plan = walk->request.units;
    uint64_t end = round_up(walk->next + 1, plan->unit_bytes);
    piece->unit_key = unit_key(plan, walk->salt, walk->next);
    piece->is_to_be_read = unit_is_within(piece->unit_key, walk->request.range);
    if (piece->is_to_be_read)
        return min_u64(end, round_up(walk->next + 1, PIECE_BYTES));
    while (end < walk->data_end &&
           !unit_is_within(unit_key(plan, walk->salt, end), walk->request.range))
        end += plan->unit_bytes;
    return end;
}

bool walk_next(struct walk *walk, struct piece *piece, struct error *error)
{
    while (!walk->file || walk->file->ended_early ||
           (walk->next == walk->data_end && !next_stretch(walk)))
        if (!next_file(walk, error))
            return false;
    *piece = (struct piece){walk->file, .address = walk->base + walk->next, .is_to_be_read = true};
    uint64_t end =
        walk->request.units ? choose_units(walk, piece) : round_up(walk->next + 1, PIECE_BYTES);
    piece->extent = (struct extent){walk->next, min_u64(end, walk->data_end) - walk->next};
    walk->file->users++;
    walk->next = extent_end(piece->extent);
    return true;
}

struct opened_totals walk_totals(const struct walk *walk)
{
    return walk->opener ? file_opener_totals(walk->opener) : (struct opened_totals){0};
}
