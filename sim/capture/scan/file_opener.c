#include "capture/scan/file_opener.h"

#include "base/memory.h"
#include "capture/disk_content.h"
#include "capture/qemu_image.h"
#include "capture/scan/inventory.h"
#include "capture/scan/left_out.h"
#include "capture/virtual_disk.h"
#include "files/disk_guard.h"
#include "files/files.h"
#include "tables/key_table.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Smaller files are many, and are looked into only if their names suggest a disk. */
enum { SMALLEST_UNNAMED_DISK = 64 * KIB, SMALLEST_SPARED_DISK = 16 * MIB };

/* A container's own files, which wait for their turn and are not open yet. */
struct waiting_files {
    struct open_file **all;
    size_t count, capacity, next;
};

struct file_opener {
    struct opening opening;
    struct file_tree *tree;
    struct loop_devices loops;
    struct key_table disk_layers;   /* The disks and backing files met so far. */
    struct key_table backing_parts; /* The backing files, and their parts, that are waiting. */
    /* Backing files wait until the end, since the tree may still list them. */
    struct waiting_files own_files, backing_files;
    size_t root;
    struct occupancy occupancy;
    struct opened_totals totals;
};

struct file_opener *file_opener_create(struct opening opening, struct error *error)
{
    struct file_tree *tree = file_tree_create(opening.selection, opening.findings, error);
    struct file_opener *opener = tree ? memory_alloc(1, sizeof *opener, error) : NULL;
    if (opener)
        *opener = (struct file_opener){opening, tree, .loops = loop_devices_list()};
    else
        file_tree_destroy(tree);
    return opener;
}

static void release_waiting(struct waiting_files *files)
{
    while (files->next < files->count)
        open_file_close(files->all[files->next++]);
    free(files->all);
}

void file_opener_destroy(struct file_opener *opener)
{
    if (!opener)
        return;
    file_tree_destroy(opener->tree);
    loop_devices_release(&opener->loops);
    key_table_release(&opener->disk_layers);
    key_table_release(&opener->backing_parts);
    release_waiting(&opener->own_files);
    release_waiting(&opener->backing_files);
    occupancy_release(&opener->occupancy);
    free(opener);
}

/* Only a file's owner may ask that its access time be left alone. */
static bool open_to_read(const struct file_opener *opener, struct open_file *file)
{
    const int flags = O_RDONLY | O_CLOEXEC | O_NONBLOCK;
    int fd = open(file->path, flags | O_NOATIME);
    file->image.fd = fd = fd < 0 && errno == EPERM ? open(file->path, flags) : fd;
    off_t size = fd < 0 || fstat(fd, &file->status) != 0 ? -1
                 : S_ISREG(file->status.st_mode)         ? file->status.st_size
                                                         : lseek(fd, 0, SEEK_END);
    file->image.size = (uint64_t)max_i64(size, 0);
    if (size < 0)
        findings_add(opener->opening.findings, FOUND_UNREADABLE, 0, "%s: %s", file->path,
                     strerror(errno));
    return size >= 0;
}

static struct open_file *add_waiting(struct waiting_files *files, const char *path,
                                     const struct open_file *disk, struct error *error)
{
    struct open_file *file = array_reserve(files->all, files->capacity, files->count + 1, error)
                                 ? open_file_create(path, disk ? disk->listed_path : path,
                                                    (struct image){.fd = -1}, error)
                                 : NULL;
    if (file) {
        file->views = AS_FILES;
        file->is_file = true;
        file->is_root = !disk || disk->is_root;
        files->all[files->count++] = file;
    }
    return file;
}

/* Returns false if the set has the file already. */
static bool remember(struct key_table *set, const struct stat *status, struct error *error)
{
    return !key_find(set, storage_key(status)) && key_add(set, storage_key(status), error);
}

static void note_layer(struct file_opener *opener, const char *path, const struct stat *status,
                       struct error *error)
{
    if (!remember(&opener->disk_layers, status, error) && opener->opening.containers == READ_INSIDE)
        findings_add(opener->opening.findings, FOUND_SHARED_BACKING_FILE, 0, "%s", path);
}

/* A disk's extents and data file are no files of their own. Returns false if they have all been
 * read as such already. */
static bool take_parts(struct file_opener *opener, const struct open_file *file,
                       const struct virtual_disk *disk, struct error *error)
{
    size_t own = 0, read_before = 0;
    struct stat status;
    for (const struct disk_part *part = disk->parts; part < disk->parts + disk->part_count;
         part++) {
        if (stat(part->path, &status) != 0)
            continue;
        bool is_new = part->is_of_backing && remember(&opener->backing_parts, &status, error);
        if (part->is_backing && is_new)
            findings_add(opener->opening.findings, FOUND_BACKING_FILE, 0, "%s, under %s",
                         part->path, file->path);
        if (part->is_backing)
            note_layer(opener, part->path, &status, error);
        if (is_new)
            add_waiting(&opener->backing_files, part->path, NULL, error);
        if (part->is_of_backing)
            continue;
        own++;
        if (file_tree_claim(opener->tree, &status, error))
            add_waiting(&opener->own_files, part->path, file, error);
        else
            read_before++;
    }
    if (read_before > 0)
        findings_add(opener->opening.findings, FOUND_TWICE, 0, "%s", file->path);
    return own == 0 || read_before < own;
}

/* A disk that cannot be opened is read as a plain file. `damage` is set if a file is cut short. */
static void enter_disk(struct file_opener *opener, struct open_file *file,
                       const struct disk_format *format, struct error *damage, struct error *error)
{
    struct findings *findings = opener->opening.findings;
    struct virtual_disk disk;
    struct error refusal = {0};
    if (!virtual_disk_examine(&disk, file->path, format, false, &refusal) ||
        !image_enter(&file->image, disk.qemu_options, IMAGE_READ, &refusal)) {
        findings_add(findings, FOUND_UNOPENED_DISK, 0, "%s (%s): %s", file->path, format->name,
                     refusal.message);
    } else if (take_parts(opener, file, &disk, error)) {
        findings_add(findings,
                     opener->opening.containers == READ_INSIDE ? FOUND_DISK : FOUND_DISK_READ_TWICE,
                     0, "%s (%s)", file->path, format->name);
        note_layer(opener, file->path, &file->status, error);
        opener->totals.containers++;
        file->views = AS_DISKS;
        struct open_file *own = add_waiting(&opener->own_files, file->path, file, error);
        if (own)
            leave_out_of_container(&opener->opening, file, own, format, &disk);
    } else {
        file->views = AS_DISKS;
        file->image.size = 0;
    }
    const char *const *outputs = opener->opening.selection->outputs;
    for (size_t at = 0; at < 2 && outputs[at]; at++)
        virtual_disk_spare(&disk, outputs[at], error);
    *damage = disk.damage;
    virtual_disk_release(&disk);
}

/* The tables of a disk that is being written may be ahead of its data, which is no damage. */
static void look_into_disk(struct file_opener *opener, struct open_file *file, struct error *error)
{
    bool reads_raw = opener->opening.containers == READ_RAW;
    struct disk_user user = disk_user_of(file->image.fd, DISK_READ, &opener->loops);
    const struct disk_format *format = reads_raw ? NULL : disk_format_of(&file->image);
    struct error damage = {0};
    if (format)
        enter_disk(opener, file, format, &damage, error);
    bool has_content = disk_content_of(&file->image).name;
    if (!format && !reads_raw && has_content)
        leave_out_of_raw_disk(&opener->opening, file);
    else if (!format && !reads_raw &&
             (path_ends_with(file->path, ".qcow2") || path_ends_with(file->path, ".vdi") ||
              path_ends_with(file->path, ".vhdx")))
        error_set(&damage, ERROR_INPUT, "it lacks the header that its name calls for");
    if (*user.text)
        findings_add(opener->opening.findings, FOUND_IN_USE, 0, "%s (%s)", file->path, user.text);
    else if (damage.kind || (has_content && !disk_content_fits(&file->image, &damage)))
        findings_add(opener->opening.findings, FOUND_CUT_DISK, 0, "%s (%s)", file->path,
                     damage.message);
}

static bool may_hold_disk(const struct file_opener *opener, const struct open_file *file)
{
    static const char *const endings[] = {".qcow", ".qcow2", ".qed", ".img",
                                          ".vmdk", ".vhd",   ".vpc", ".vdi"};
    for (size_t at = 0; at < COUNT_OF(endings); at++)
        if (path_ends_with(file->path, endings[at]))
            return true;
    return file->is_root ||
           file->image.size >=
               (opener->opening.spares_reads ? SMALLEST_SPARED_DISK : SMALLEST_UNNAMED_DISK);
}

static bool count_as_stored(struct file_opener *opener, struct open_file *file, struct error *error)
{
    struct occupancy *occupancy = &opener->occupancy;
    double unshared_before = occupancy->unshared_bytes, private_before = occupancy->private_bytes;
    bool ok = occupancy_add(
        occupancy,
        (struct occupying_file){file->path, &file->image, &file->status, &file->left_out},
        opener->opening.findings, error);
    file->occupied_bytes = occupancy->unshared_bytes - unshared_before;
    file->shareable_bytes = file->occupied_bytes - (occupancy->private_bytes - private_before);
    return ok;
}

/* Returns whether the file is to be given out. */
static bool open_waiting(struct file_opener *opener, struct open_file *file, bool is_backing,
                         struct error *error)
{
    struct opened_totals *totals = &opener->totals;
    bool is_read = opener->opening.containers == READ_BOTH_WAYS;
    file->root = opener->root;
    if (!open_to_read(opener, file))
        return false;
    if (is_backing && is_read)
        leave_out_of_backing_file(&opener->opening, file);
    if (is_backing && totals->backing_file_count < IDENTIFIED_BACKING_FILES)
        totals->backing_files[totals->backing_file_count++] = file_identity(file->path);
    return count_as_stored(opener, file, error) && is_read;
}

static bool open_listed(struct file_opener *opener, struct open_file *file,
                        const struct tree_file *found, struct error *error)
{
    file->root = opener->root = found->root;
    file->is_root = found->is_root;
    file->is_file = !found->is_root;
    file->large_folders = file_tree_folders(opener->tree).large_folders;
    if (!open_to_read(opener, file))
        return false;
    opener->totals.files++;
    if (found->is_root && file->image.size == 0)
        findings_add(opener->opening.findings, FOUND_EMPTY, 0, "%s", file->path);
    else if (may_hold_disk(opener, file))
        look_into_disk(opener, file, error);
    return !error->kind && (file->views == AS_DISKS || count_as_stored(opener, file, error));
}

static struct open_file *take_waiting(struct waiting_files *files)
{
    return files->next < files->count ? files->all[files->next++] : NULL;
}

/* A backing file that the tree has listed, or a listed disk has claimed, has been counted. */
static struct open_file *take_backing_file(struct file_opener *opener)
{
    struct open_file *file;
    struct stat status;
    while ((file = take_waiting(&opener->backing_files)) && stat(file->path, &status) == 0 &&
           file_tree_has_met(opener->tree, &status))
        open_file_close(file);
    return file;
}

struct open_file *file_opener_next(struct file_opener *opener, struct error *error)
{
    while (!error->kind) {
        struct tree_file found;
        struct open_file *file = take_waiting(&opener->own_files);
        bool is_listed = !file && file_tree_next(opener->tree, &found, error);
        bool is_backing = !file && !is_listed && !error->kind;
        if (is_listed)
            file = open_file_create(found.path, found.path, (struct image){.fd = -1}, error);
        else if (is_backing)
            file = take_backing_file(opener);
        if (!file || (is_listed ? open_listed(opener, file, &found, error)
                                : open_waiting(opener, file, is_backing, error)))
            return file;
        open_file_close(file);
    }
    return NULL;
}

struct opened_totals file_opener_totals(struct file_opener *opener)
{
    opener->totals.occupied = occupancy_total(&opener->occupancy);
    return opener->totals;
}
