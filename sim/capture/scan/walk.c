#include "capture/scan/walk.h"

#include "base/memory.h"
#include "capture/disk_content.h"
#include "capture/qemu_image.h"
#include "capture/scan/written_extents.h"
#include "capture/virtual_disk.h"
#include "files/disk_guard.h"
#include "files/files.h"
#include "kernel/compressed_size.h"
#include "tables/key_table.h"

#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Smaller files are many, and are looked into only if their names suggest a disk. */
enum { SMALLEST_UNNAMED_DISK = 64 * KIB };

struct walk {
    struct file_tree *tree; /* NULL in a walk over one image. */
    bool reads_raw;
    const char *const *outputs;
    struct findings *findings;
    struct key_table disk_layers; /* The disks and backing files met so far. */
    struct loop_devices loops;
    uint64_t files;

    struct open_file *file;
    size_t root;
    uint64_t base;           /* The file begins at this byte of its volume. */
    uint64_t next, data_end; /* The file's current stretch of data has this much left. */
};

struct walk *walk_create(const struct file_selection *selection, bool reads_raw,
                         struct findings *findings, struct error *error)
{
    if (selection->path_count > MAX_VOLUMES)
        error_set(error, ERROR_INPUT, "more paths than the limit of %d; name their folder",
                  MAX_VOLUMES);
    struct file_tree *tree = error->kind ? NULL : file_tree_create(selection, findings, error);
    struct walk *walk = tree ? memory_alloc(1, sizeof *walk, error) : NULL;
    if (walk)
        *walk = (struct walk){tree, reads_raw, selection->outputs, .findings = findings,
                              .loops = loop_devices_list()};
    else
        file_tree_destroy(tree);
    return walk;
}

static struct open_file *new_file(const char *path, struct image image, struct error *error)
{
    struct open_file *file = memory_alloc(1, sizeof *file + strlen(path) + 1, error);
    if (!file)
        return NULL;
    file->image = image;
    file->users = 1;
    fstat(image.fd, &file->status);
    memcpy(file->path, path, strlen(path) + 1);
    return file;
}

struct walk *walk_create_over(const struct image *image, struct findings *findings,
                              struct error *error)
{
    struct open_file *file = new_file("the image", *image, error);
    struct walk *walk = file ? memory_alloc(1, sizeof *walk, error) : NULL;
    if (walk)
        *walk = (struct walk){.findings = findings, .file = file};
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
    if (file->read_errno)
        findings_add(
            walk->findings, FOUND_UNREADABLE, 0, "%s: %s%s", file->path, strerror(file->read_errno),
            image_is_served(&file->image) ? ", so the image may be cut short or damaged" : "");
    else if (has_changed(file))
        findings_add(walk->findings, FOUND_CHANGED, 0, "%s", file->path);
    if (walk->tree)
        image_close(&file->image);
    free(file);
}

void walk_give_back(struct walk *walk, const struct piece *piece, int64_t bytes_read, int cause)
{
    struct open_file *file = piece->file;
    if (bytes_read < 0)
        file->read_errno = cause;
    else if ((uint64_t)bytes_read <
             min_u64(piece->extent.bytes, file->image.size - piece->extent.offset))
        file->ended_early = true;
    release_file(walk, file);
}

void walk_destroy(struct walk *walk)
{
    if (!walk)
        return;
    release_file(walk, walk->file);
    file_tree_destroy(walk->tree);
    key_table_release(&walk->disk_layers);
    loop_devices_release(&walk->loops);
    free(walk);
}

/* Only a file's owner may ask that its access time be left alone. */
static bool open_to_read(const char *path, struct image *image)
{
    const int flags = O_RDONLY | O_CLOEXEC | O_NONBLOCK;
    int fd = open(path, flags | O_NOATIME);
    fd = fd < 0 && errno == EPERM ? open(path, flags) : fd;
    off_t size = fd < 0 ? -1 : lseek(fd, 0, SEEK_END);
    *image = (struct image){fd, .size = (uint64_t)max_i64(size, 0)};
    return size >= 0;
}

static void note_layer(struct walk *walk, const char *path, const struct stat *status,
                       struct error *error)
{
    if (key_find(&walk->disk_layers, storage_key(status)))
        findings_add(walk->findings, FOUND_SHARED_BACKING_FILE, 0, "%s", path);
    else
        key_add(&walk->disk_layers, storage_key(status), error);
}

/* A disk's extents and data file are no files of their own. Returns false if they have all been
 * read as such already. */
static bool take_parts(struct walk *walk, const struct virtual_disk *disk, struct error *error)
{
    size_t own = 0, read_before = 0;
    struct stat status;
    for (const struct disk_part *part = disk->parts; part < disk->parts + disk->part_count;
         part++) {
        if (stat(part->path, &status) != 0)
            continue;
        if (part->is_backing) {
            findings_add(walk->findings, FOUND_BACKING_FILE, 0, "%s, under %s", part->path,
                         walk->file->path);
            note_layer(walk, part->path, &status, error);
        } else if (!part->is_of_backing) {
            own++;
            read_before += !file_tree_claim(walk->tree, &status, error);
        }
    }
    if (read_before > 0)
        findings_add(walk->findings, FOUND_TWICE, 0, "%s", walk->file->path);
    return own == 0 || read_before < own;
}

/* A disk that cannot be opened is read as a plain file. `damage` is set if a file is cut short. */
static void enter_disk(struct walk *walk, const struct disk_format *format, struct error *damage,
                       struct error *error)
{
    struct open_file *file = walk->file;
    struct virtual_disk disk;
    struct error refusal = {0};
    if (!virtual_disk_examine(&disk, file->path, format, false, &refusal) ||
        !image_enter(&file->image, disk.qemu_options, IMAGE_READ, &refusal)) {
        findings_add(walk->findings, FOUND_UNOPENED_DISK, 0, "%s (%s): %s", file->path,
                     format->name, refusal.message);
    } else if (take_parts(walk, &disk, error)) {
        findings_add(walk->findings, FOUND_DISK, 0, "%s (%s)", file->path, format->name);
        note_layer(walk, file->path, &file->status, error);
    } else {
        file->image.size = 0;
    }
    for (size_t at = 0; at < 2 && walk->outputs[at]; at++)
        virtual_disk_spare(&disk, walk->outputs[at], error);
    *damage = disk.damage;
    virtual_disk_release(&disk);
}

/* The tables of a disk that is being written may be ahead of its data, which is no damage. */
static void look_into_disk(struct walk *walk, struct error *error)
{
    struct open_file *file = walk->file;
    struct disk_user user = disk_user_of(file->image.fd, DISK_READ, &walk->loops);
    const struct disk_format *format = walk->reads_raw ? NULL : disk_format_of(&file->image);
    struct error damage = {0};
    if (format)
        enter_disk(walk, format, &damage, error);
    else if (!walk->reads_raw && !disk_content_of(&file->image).name &&
             fnmatch("*.@(qcow2|vdi|vhdx)", file->path, FNM_EXTMATCH | FNM_CASEFOLD) == 0)
        error_set(&damage, ERROR_INPUT, "it lacks the header that its name calls for");
    if (*user.text)
        findings_add(walk->findings, FOUND_IN_USE, 0, "%s (%s)", file->path, user.text);
    else if (damage.kind || !disk_content_fits(&file->image, &damage))
        findings_add(walk->findings, FOUND_CUT_DISK, 0, "%s (%s)", file->path, damage.message);
}

static bool may_hold_disk(const struct tree_file *found)
{
    return found->is_root || found->status->st_size >= SMALLEST_UNNAMED_DISK ||
           fnmatch("*.@(qcow|qcow2|qed|img|vmdk|vhd|vpc|vdi)", found->path,
                   FNM_EXTMATCH | FNM_CASEFOLD) == 0;
}

static bool next_file(struct walk *walk, struct error *error)
{
    if (walk->file)
        walk->base += round_up(walk->file->image.size, LARGEST_SIZED_BLOCK);
    release_file(walk, walk->file);
    walk->file = NULL;
    walk->next = walk->data_end = 0;

    struct tree_file found;
    struct image image;
    if (!walk->tree || !file_tree_next(walk->tree, &found, error))
        return false;
    walk->base = found.root == walk->root ? walk->base : 0;
    walk->root = found.root;
    if (!open_to_read(found.path, &image))
        findings_add(walk->findings, FOUND_UNREADABLE, 0, "%s: %s", found.path, strerror(errno));
    else
        walk->file = new_file(found.path, image, error);
    if (!walk->file) {
        image_close(&image);
        return !error->kind;
    }
    walk->files++;
    walk->file->is_in_folder = !found.is_root;
    if (found.is_root && image.size == 0)
        findings_add(walk->findings, FOUND_EMPTY, 0, "%s", found.path);
    else if (may_hold_disk(&found))
        look_into_disk(walk, error);
    return !error->kind;
}

bool walk_next(struct walk *walk, struct piece *piece, struct error *error)
{
    while (!walk->file || walk->file->ended_early || walk->next == walk->data_end) {
        struct extent data = walk->file && !walk->file->ended_early
                                 ? next_written_extent(&walk->file->image, walk->next)
                                 : (struct extent){0};
        if (data.bytes > 0) {
            walk->next = data.offset / MEASURED_BLOCK * MEASURED_BLOCK;
            walk->data_end = round_up(data.offset + data.bytes, MEASURED_BLOCK);
        } else if (!next_file(walk, error)) {
            return false;
        }
    }
    uint64_t end = min_u64(round_up(walk->next + 1, PIECE_BYTES), walk->data_end);
    *piece = (struct piece){
        walk->file, {walk->next, end - walk->next}, walk->base + walk->next, walk->root};
    walk->file->users++;
    walk->next = end;
    return true;
}

uint64_t walk_files(const struct walk *walk)
{
    return walk->files;
}

uint64_t walk_estimate_bytes(const struct file_selection *selection)
{
    uint64_t bytes = 0;
    struct error ignored = {0};
    struct file_tree *tree = file_tree_create(selection, NULL, &ignored);
    for (struct tree_file found; tree && file_tree_next(tree, &found, &ignored);) {
        struct image device = {.fd = -1};
        bytes += S_ISBLK(found.status->st_mode) && open_to_read(found.path, &device)
                     ? device.size
                     : 512 * (uint64_t)found.status->st_blocks;
        image_close(&device);
    }
    file_tree_destroy(tree);
    return bytes;
}
