#include "capture/scan/left_out.h"

#include "capture/free_space/free_space.h"
#include "capture/qemu_image.h"
#include "capture/qemu_img.h"
#include "kernel/compressed_size.h"

/* Returns the bytes that have been written in what is now left out. A trace leaves nothing out. */
static uint64_t find_free_space(const struct opening *opening, struct open_file *file)
{
    struct free_space space;
    free_space_of(&file->image, &space);
    uint64_t bytes = data_bytes_within(&file->image, &space.extents);
    if (space.unknown_bytes > 0)
        findings_add(opening->findings, FOUND_UNKNOWN_FREE_SPACE, space.unknown_bytes, "%s (%s)",
                     file->path, space.reason.message);
    if (opening->containers == READ_BOTH_WAYS) {
        file->left_out = space.extents;
        return bytes;
    }
    if (bytes > 0)
        findings_add(opening->findings, FOUND_COUNTED_FREE_SPACE, bytes, "%s", file->path);
    extent_list_release(&space.extents);
    return 0;
}

/* What the file has only reserved is left out too. */
void leave_out_of_raw_disk(const struct opening *opening, struct open_file *file)
{
    uint64_t bytes = find_free_space(opening, file),
             allocated = 512 * (uint64_t)file->status.st_blocks;
    if (file->left_out.count > 0)
        bytes += (allocated - min_u64(allocated, written_bytes_of(&file->image))) / MIB * MIB;
    if (bytes > 0)
        findings_add(opening->findings, FOUND_FREE_SPACE, bytes, "%s", file->path);
}

void leave_out_of_container(const struct opening *opening, struct open_file *inside,
                            struct open_file *own, const struct disk_format *format,
                            const struct virtual_disk *disk)
{
    uint64_t free_bytes = find_free_space(opening, inside);
    if (free_bytes == 0)
        return;
    bool has_backing_file = false, has_other_files = false;
    for (size_t at = 0; at < disk->part_count; at++)
        *(disk->parts[at].is_of_backing ? &has_backing_file : &has_other_files) = true;
    if (!has_other_files)
        qemu_img_locate(inside->path, format->driver, has_backing_file, &inside->left_out,
                        &own->left_out, &(struct error){0});
    extent_list_align(&own->left_out, MEASURED_BLOCK);
    uint64_t located = extent_list_bytes(&own->left_out);
    if (!has_backing_file && located < free_bytes / 2)
        findings_add(opening->findings, FOUND_UNKNOWN_FREE_SPACE, free_bytes,
                     "%s (a %s that is compressed, or lies in several files)", inside->path,
                     format->name);
    else if (located > 0)
        findings_add(opening->findings, FOUND_FREE_SPACE, located, "%s", inside->path);
}

void leave_out_of_backing_file(const struct opening *opening, struct open_file *own)
{
    const struct disk_format *format = disk_format_of(&own->image);
    if (!format) {
        leave_out_of_raw_disk(opening, own);
        return;
    }
    struct error ignored = {0};
    struct virtual_disk disk = {0};
    struct open_file *inside = open_file_create(own->path, "", (struct image){.fd = -1}, &ignored);
    if (inside && virtual_disk_examine(&disk, own->path, format, false, &ignored) &&
        image_enter(&inside->image, disk.qemu_options, IMAGE_READ, &ignored))
        leave_out_of_container(opening, inside, own, format, &disk);
    virtual_disk_release(&disk);
    if (inside)
        open_file_close(inside);
}
