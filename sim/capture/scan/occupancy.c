#include "capture/scan/occupancy.h"

#include "capture/free_space/free_space.h"
#include "capture/scan/file_map.h"

#include <endian.h>
#include <linux/btrfs.h>
#include <linux/btrfs_tree.h>
#include <linux/magic.h>
#include <math.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/vfs.h>
#include <xxhash.h>

enum { MOST_SHARED_PARTS = 1 << 18, SEARCH_BYTES = 16 * KIB };

enum method { NOT_CHOSEN, BY_BLOCK_COUNT, BY_FILE_MAP, BY_BTRFS_TREE };

static const struct file_system {
    uint32_t magic;
    enum method method;
} FILE_SYSTEMS[] = {
    {EXT4_SUPER_MAGIC, BY_BLOCK_COUNT},  {TMPFS_MAGIC, BY_BLOCK_COUNT},
    {F2FS_SUPER_MAGIC, BY_BLOCK_COUNT},  {MSDOS_SUPER_MAGIC, BY_BLOCK_COUNT},
    {EXFAT_SUPER_MAGIC, BY_BLOCK_COUNT}, {XFS_SUPER_MAGIC, BY_FILE_MAP},
    {OCFS2_SUPER_MAGIC, BY_FILE_MAP},    {OVERLAYFS_SUPER_MAGIC, BY_FILE_MAP},
    {BTRFS_SUPER_MAGIC, BY_BTRFS_TREE},
};

struct counting {
    struct occupancy *occupancy;
    struct occupying_file file;
    struct findings *findings;
    double shared_bytes; /* The bytes of this file that went into the union. */
    struct error *error;
};

static void doubt(const struct counting *counting, const char *reason)
{
    if (!counting->occupancy->system.is_in_doubt)
        findings_add(counting->findings, FOUND_UNKNOWN_OCCUPANCY, 0, "%s (%s)", counting->file.path,
                     reason);
    counting->occupancy->system.is_in_doubt = true;
}

/* Each subvolume of btrfs has a device number of its own, though all share one disk. */
static void enter_file_system(const struct counting *counting)
{
    struct occupancy *occupancy = counting->occupancy;
    int fd = counting->file.image->fd;
    struct statfs kind = {0};
    struct btrfs_ioctl_fs_info_args btrfs = {0};
    uint64_t identity = occupancy->system.device = counting->file.status->st_dev;
    fstatfs(fd, &kind);
    occupancy->system.method = NOT_CHOSEN;
    for (size_t at = 0; at < COUNT_OF(FILE_SYSTEMS); at++)
        if ((uint32_t)kind.f_type == FILE_SYSTEMS[at].magic)
            occupancy->system.method = (int)FILE_SYSTEMS[at].method;
    if (occupancy->system.method == BY_BTRFS_TREE && ioctl(fd, BTRFS_IOC_FS_INFO, &btrfs) == 0)
        identity = XXH3_64bits(btrfs.fsid, sizeof btrfs.fsid);
    uint64_t base = scramble(identity + 1) >> 2;
    occupancy->system.is_in_doubt &= base == occupancy->system.base;
    occupancy->system.base = base;
    if (occupancy->system.method == NOT_CHOSEN) {
        occupancy->system.method = BY_BLOCK_COUNT;
        doubt(counting, "its file system does not say which blocks are shared");
    }
}

/* Counts the extent of the disk that holds this extent of the file, less what is left out. The two
 * differ in length if the data is compressed. Returns the share that was counted. */
static double add_place(struct counting *counting, struct extent in_file, struct extent on_disk)
{
    double scale = (double)on_disk.bytes / (double)max_u64(1, in_file.bytes), counted = 0;
    for (struct extent rest = in_file, part;
         (part = first_part_outside(counting->file.left_out, rest)).bytes > 0;
         rest = extent_after(rest, part)) {
        struct extent place = {
            counting->occupancy->system.base + on_disk.offset +
                (uint64_t)llround(scale * (double)(part.offset - in_file.offset)),
            (uint64_t)llround(scale * (double)part.bytes)};
        extent_union_add(&counting->occupancy->in_use, place, counting->error);
        extent_union_add(&counting->occupancy->whole, place, counting->error);
        counted += (double)part.bytes / (double)in_file.bytes;
    }
    return counted;
}

/* An extent with no usable place on the disk gets one that its identity chooses. */
static uint64_t invented_place(uint64_t identity)
{
    return scramble(identity) >> 2;
}

static bool add_mapped_extent(void *context, const struct fiemap_extent *extent)
{
    struct counting *counting = context;
    bool is_compressed = extent->fe_flags & FIEMAP_EXTENT_ENCODED;
    if (is_compressed)
        doubt(counting, "only root can learn how far btrfs has compressed a file");
    if (extent->fe_flags & FIEMAP_EXTENT_SHARED && !(extent->fe_flags & FIEMAP_EXTENT_DATA_INLINE))
        counting->shared_bytes +=
            (double)extent->fe_length *
            add_place(counting, (struct extent){extent->fe_logical, extent->fe_length},
                      (struct extent){is_compressed ? invented_place(extent->fe_physical)
                                                    : extent->fe_physical,
                                      extent->fe_length});
    return !counting->error->kind;
}

/* A snapshot's file has the inode number and the generation of the original. btrfs keeps the whole
 * of an extent for as long as any file uses a part of it. */
static void add_btrfs_item(struct counting *counting,
                           const struct btrfs_ioctl_search_header *header, const char *bytes)
{
    const size_t inline_start = offsetof(struct btrfs_file_extent_item, disk_bytenr);
    struct btrfs_file_extent_item item = {0};
    memcpy(&item, bytes, min_u64(header->len, sizeof item));
    bool is_inline = item.type == BTRFS_FILE_EXTENT_INLINE;
    uint64_t expanded = max_u64(1, le64toh(item.ram_bytes));
    struct extent in_file = {header->offset, is_inline ? expanded : le64toh(item.num_bytes)},
                  on_disk = {le64toh(item.disk_bytenr), le64toh(item.disk_num_bytes)};
    if (is_inline)
        on_disk = (struct extent){invented_place(scramble(header->objectid) + item.generation),
                                  header->len - inline_start};
    if (on_disk.offset == 0 ||
        (item.type == BTRFS_FILE_EXTENT_PREALLOC && counting->file.left_out->count > 0))
        return;
    double scale = (double)on_disk.bytes / (double)expanded;
    struct extent used = {
        on_disk.offset + (is_inline ? 0 : (uint64_t)llround(scale * (double)le64toh(item.offset))),
        (uint64_t)llround(scale * (double)in_file.bytes)};
    counting->shared_bytes += add_place(counting, in_file, used) * (double)used.bytes;
    on_disk.offset += counting->occupancy->system.base;
    if (used.bytes < on_disk.bytes && counting->file.left_out->count == 0)
        extent_union_add(&counting->occupancy->whole, on_disk, counting->error);
    counting->occupancy->has_partly_used_extent |= used.bytes < on_disk.bytes;
}

static bool stop_at_once(void *context, const struct fiemap_extent *extent)
{
    (void)context, (void)extent;
    return false;
}

/* Returns false if the kernel refuses, as it does for anyone but root. */
static bool add_btrfs_extents(struct counting *counting)
{
    union {
        struct btrfs_ioctl_search_args_v2 search;
        char room[sizeof(struct btrfs_ioctl_search_args_v2) + SEARCH_BYTES];
    } query;
    int fd = counting->file.image->fd;
    uint64_t inode = counting->file.status->st_ino;
    /* Data that is still in the page cache has no extent yet. */
    file_map_visit(fd, (struct extent){0, counting->file.image->size}, FIEMAP_FLAG_SYNC,
                   stop_at_once, NULL);
    for (uint64_t from = 0; !counting->error->kind;) {
        query.search.key = (struct btrfs_ioctl_search_key){.min_objectid = inode,
                                                           .max_objectid = inode,
                                                           .min_offset = from,
                                                           .max_offset = UINT64_MAX,
                                                           .max_transid = UINT64_MAX,
                                                           .min_type = BTRFS_EXTENT_DATA_KEY,
                                                           .max_type = BTRFS_EXTENT_DATA_KEY,
                                                           .nr_items = UINT32_MAX};
        query.search.buf_size = SEARCH_BYTES;
        if (ioctl(fd, BTRFS_IOC_TREE_SEARCH_V2, &query.search) != 0)
            return from > 0;
        const char *next = query.room + sizeof query.search;
        for (uint32_t at = 0; at < query.search.key.nr_items; at++) {
            struct btrfs_ioctl_search_header header;
            memcpy(&header, next, sizeof header);
            add_btrfs_item(counting, &header, next + sizeof header);
            next += sizeof header + header.len;
            from = header.offset + 1;
        }
        if (query.search.key.nr_items == 0)
            break;
    }
    return true;
}

/* Of a disk whose free space is left out, what is only reserved is left out too. The file system
 * may have compressed what was written. */
static double live_bytes(struct occupying_file file, double allocated)
{
    if (file.left_out->count == 0)
        return allocated;
    double written = (double)written_bytes_of(file.image);
    return (written - (double)data_bytes_within(file.image, file.left_out)) *
           fmin(1, allocated / fmax(1, written));
}

bool occupancy_add(struct occupancy *occupancy, struct occupying_file file,
                   struct findings *findings, struct error *error)
{
    struct counting counting = {occupancy, file, findings, .error = error};
    bool is_device = S_ISBLK(file.status->st_mode);
    occupancy->in_use.most_parts = occupancy->whole.most_parts = MOST_SHARED_PARTS;
    if (!is_device &&
        (occupancy->system.method == NOT_CHOSEN || file.status->st_dev != occupancy->system.device))
        enter_file_system(&counting);
    if (!is_device && occupancy->system.method == BY_BTRFS_TREE) {
        if (add_btrfs_extents(&counting)) {
            occupancy->unshared_bytes += counting.shared_bytes;
            return !error->kind;
        }
        occupancy->system.method = BY_FILE_MAP;
    }
    if (!is_device && occupancy->system.method == BY_FILE_MAP)
        file_map_visit(file.image->fd, (struct extent){0, file.image->size}, 0, add_mapped_extent,
                       &counting);
    double bytes = live_bytes(file, is_device ? (double)file.image->size
                                              : 512 * (double)file.status->st_blocks);
    occupancy->unshared_bytes += fmax(bytes, counting.shared_bytes);
    occupancy->private_bytes += fmax(0, bytes - counting.shared_bytes);
    return !error->kind;
}

struct occupied occupancy_total(struct occupancy *occupancy)
{
    double whole = extent_union_bytes(&occupancy->whole);
    return (struct occupied){occupancy->private_bytes + whole, occupancy->unshared_bytes,
                             occupancy->has_partly_used_extent
                                 ? fmax(0, whole - extent_union_bytes(&occupancy->in_use))
                                 : 0};
}

void occupancy_release(struct occupancy *occupancy)
{
    extent_list_release(&occupancy->in_use.parts);
    extent_list_release(&occupancy->whole.parts);
}
