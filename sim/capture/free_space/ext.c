/* Reads the block bitmaps of ext2, ext3 and ext4 through libext2fs. The library does its I/O
 * through a manager, and this one reads an image, so a partition of a qcow2 serves as well. */
#include "capture/free_space/file_systems.h"

#include <errno.h>
#include <ext2fs/ext2fs.h>

/* The library hands nothing but a name to `open`, so the name is the channel's address. */
static errcode_t open_channel(const char *name, int flags, io_channel *channel)
{
    (void)flags;
    return sscanf(name, "%p", (void **)channel) == 1 ? 0 : EINVAL;
}

static errcode_t do_nothing(io_channel channel)
{
    (void)channel;
    return 0;
}

static errcode_t set_block_size(io_channel channel, int bytes)
{
    channel->block_size = bytes;
    return 0;
}

/* A negative count is a number of bytes. */
static errcode_t read_blocks(io_channel channel, unsigned long long block, int count, void *data)
{
    uint64_t size = (uint64_t)channel->block_size;
    struct extent extent = {block * size, count < 0 ? (uint64_t)-count : (uint64_t)count * size};
    return image_read(channel->private_data, data, extent) == (int64_t)extent.bytes
               ? 0
               : EXT2_ET_SHORT_READ;
}

static errcode_t read_low_blocks(io_channel channel, unsigned long block, int count, void *data)
{
    return read_blocks(channel, block, count, data);
}

static bool list_free_blocks(ext2_filsys system, struct extent_list *list, struct error *error)
{
    blk64_t last = ext2fs_blocks_count(system->super) - 1;
    for (blk64_t first, end = system->super->s_first_data_block;
         end <= last &&
         ext2fs_find_first_zero_block_bitmap2(system->block_map, end, last, &first) == 0;) {
        if (ext2fs_find_first_set_block_bitmap2(system->block_map, first, last, &end) != 0)
            end = last + 1;
        if (!extent_list_add(
                list, (struct extent){first * system->blocksize, (end - first) * system->blocksize},
                error))
            return false;
    }
    return true;
}

static bool is_clean(struct ext2_super_block *super)
{
    return !ext2fs_has_feature_journal_needs_recovery(super) && super->s_state == EXT2_VALID_FS;
}

bool ext_free_extents(const struct image *image, struct extent_list *list, struct error *error)
{
    struct struct_io_manager manager = {
        EXT2_ET_MAGIC_IO_MANAGER, "image",         open_channel,        do_nothing,
        set_block_size,           read_low_blocks, .flush = do_nothing, .read_blk64 = read_blocks};
    struct struct_io_channel channel = {EXT2_ET_MAGIC_IO_CHANNEL, &manager, .block_size = KIB,
                                        .refcount = 1, .private_data = (void *)image};
    char name[32];
    snprintf(name, sizeof name, "%p", (void *)&channel);
    ext2_filsys system = NULL;
    if (ext2fs_open(name, EXT2_FLAG_64BITS, 0, 0, &manager, &system) != 0)
        return fail_input(error, "libext2fs cannot open its file system");
    system->default_bitmap_type = EXT2FS_BMAP64_RBTREE;
    if (!is_clean(system->super))
        error_set(error, ERROR_INPUT,
                  "its ext4 file system is mounted, or was not unmounted cleanly");
    else if (ext2fs_check_desc(system) != 0 || ext2fs_read_block_bitmap(system) != 0)
        error_set(error, ERROR_INPUT, "libext2fs cannot read its block bitmaps");
    else
        list_free_blocks(system, list, error);
    ext2fs_free(system);
    return !error->kind;
}
