#include "capture/free_space/free_space.h"

#include "capture/disk_content.h"
#include "capture/free_space/file_systems.h"
#include "capture/partitions.h"
#include "capture/scan/written_extents.h"
#include "kernel/compressed_size.h"

static bool list_free_extents(const struct image *part, struct extent_list *list,
                              struct error *error)
{
    struct disk_content content = disk_content_of(part);
    if (content.bytes > part->size)
        return fail_input(error, "its %s is cut short", content.name);
    return content.kind == HOLDS_EXT ? ext_free_extents(part, list, error)
           : content.kind == HOLDS_XFS
               ? xfs_free_extents(part, list, error)
               : fail_input(error, "%s",
                            content.name ? content.name : "a partition of another kind");
}

/* Returns the bytes of data in the part if its free space cannot be known, and otherwise 0. */
static uint64_t add_part(const struct image *disk, struct extent extent, struct extent_list *all,
                         struct error *error)
{
    struct image_part view = {disk, extent};
    struct image part = image_of_part(&view);
    struct extent_list list = {0};
    list_free_extents(&part, &list, error);
    for (size_t at = 0; !error->kind && at < list.count; at++)
        if (list.all[at].offset <= part.size &&
            list.all[at].bytes <= part.size - list.all[at].offset)
            extent_list_add(
                all, (struct extent){extent.offset + list.all[at].offset, list.all[at].bytes},
                error);
    extent_list_release(&list);
    return error->kind ? image_data_bytes(&part) : 0;
}

void free_space_of(const struct image *disk, struct free_space *space)
{
    *space = (struct free_space){0};
    struct disk_content content = disk_content_of(disk);
    if (!content.name)
        return;
    struct partitions parts = content.kind == HOLDS_PARTITIONS
                                  ? partitions_of(disk)
                                  : (struct partitions){1, {{.extent = {0, disk->size}}}};
    uint64_t largest = 0;
    for (size_t at = 0; at < parts.count; at++) {
        struct error reason = {0};
        uint64_t unknown = add_part(disk, parts.all[at].extent, &space->extents, &reason);
        space->unknown_bytes += unknown;
        if (unknown > largest)
            space->reason = reason;
        largest = max_u64(largest, unknown);
    }
    extent_list_sort(&space->extents);
    extent_list_align(&space->extents, MEASURED_BLOCK);
}

uint64_t data_bytes_within(const struct image *image, const struct extent_list *extents)
{
    uint64_t bytes = 0;
    for (struct extent data = {0};
         extents->count > 0 && (data = next_written_extent(image, extent_end(data))).bytes > 0;)
        for (struct extent rest = data, part; (part = first_part_inside(extents, rest)).bytes > 0;
             rest = extent_after(rest, part))
            bytes += part.bytes;
    return bytes;
}

uint64_t written_bytes_of(const struct image *image)
{
    return data_bytes_within(image, &(struct extent_list){&(struct extent){0, image->size}, 1, 1});
}
