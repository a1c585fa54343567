#include "capture/disk_content.h"

#include "config/units.h"

#include <string.h>

enum { SECTOR = 512, HEAD_BYTES = 8 * KIB, BTRFS_SUPERBLOCK = 64 * KIB };

static uint64_t little(const uint8_t *bytes, size_t count)
{
    uint64_t value = 0;
    while (count-- > 0)
        value = value << 8 | bytes[count];
    return value;
}

static uint64_t big(const uint8_t *bytes, size_t count)
{
    uint64_t value = 0;
    for (size_t at = 0; at < count; at++)
        value = value << 8 | bytes[at];
    return value;
}

/* Each of the next functions returns the bytes that its kind of content spans, or 0 if it is
 * absent. A magic number of two bytes also turns up by chance, so other fields must be plausible
 * too. */
static uint64_t ext_bytes(const uint8_t *head)
{
    enum { BLOCKS = 4, FIRST_BLOCK = 20, LOG_BLOCK_KIB = 24, MAGIC = 56, REVISION = 76 };
    enum { INCOMPATIBLE_FEATURES = 96, IS_64_BIT = 0x80, BLOCKS_HIGH = 336 };
    const uint8_t *super = head + KIB;
    if (little(super + MAGIC, 2) != 0xef53 || little(super + FIRST_BLOCK, 4) > 1 ||
        little(super + LOG_BLOCK_KIB, 4) > 6 || little(super + REVISION, 4) > 1)
        return 0;
    uint64_t high = super[INCOMPATIBLE_FEATURES] & IS_64_BIT ? little(super + BLOCKS_HIGH, 4) : 0;
    return (high << 32 | little(super + BLOCKS, 4)) * KIB << super[LOG_BLOCK_KIB];
}

static uint64_t xfs_bytes(const uint8_t *head)
{
    enum { BLOCK_BYTES = 4, BLOCKS = 8 };
    return memcmp(head, WITH_LENGTH("XFSB")) == 0
               ? big(head + BLOCK_BYTES, 4) * big(head + BLOCKS, 8)
               : 0;
}

static uint64_t ntfs_bytes(const uint8_t *head)
{
    enum { NAME = 3, SECTOR_BYTES = 11, SECTORS = 40 };
    return memcmp(head + NAME, WITH_LENGTH("NTFS    ")) == 0
               ? little(head + SECTOR_BYTES, 2) * little(head + SECTORS, 8)
               : 0;
}

/* The label is in the second sector, unless pvcreate was told otherwise. */
static uint64_t lvm_bytes(const uint8_t *head)
{
    enum { DEVICE_BYTES = 64 };
    return memcmp(head + SECTOR, WITH_LENGTH("LABELONE")) == 0
               ? little(head + SECTOR + DEVICE_BYTES, 8)
               : 0;
}

/* The header is in the second sector, of either size. A disk that was trimmed to its partitions has
 * lost the backup header at its end, and no data, so the partitions' ends are what counts. */
static uint64_t gpt_bytes(const struct image *disk, const uint8_t *head)
{
    enum { ENTRIES_SECTOR = 72, ENTRY_BYTES = 128, LAST_SECTOR = 40, USUAL_ENTRIES = 128 };
    uint8_t entries[USUAL_ENTRIES * ENTRY_BYTES];
    uint64_t sector = memcmp(head + SECTOR, WITH_LENGTH("EFI PART")) == 0 ? SECTOR : 4 * KIB;
    if (memcmp(head + sector, WITH_LENGTH("EFI PART")) != 0)
        return 0;
    uint64_t end = 2 * sector, start = little(head + sector + ENTRIES_SECTOR, 4) * sector;
    uint64_t count = min_u64(little(head + sector + ENTRIES_SECTOR + 8, 4), USUAL_ENTRIES);
    bool was_read = image_read(disk, entries, (struct extent){start, sizeof entries}) > 0;
    for (size_t at = 0; was_read && at < count; at++)
        end = max_u64(end, (little(entries + at * ENTRY_BYTES + LAST_SECTOR, 8) + 1) * sector);
    return end;
}

static uint64_t mbr_bytes(const uint8_t *head)
{
    enum { ENTRIES = 446, ENTRY_BYTES = 16, MARK = 510, TYPE = 4, START = 8, SECTORS = 12 };
    enum { BOOTABLE = 0x80 };
    uint64_t end = 0;
    for (const uint8_t *entry = head + ENTRIES; entry < head + MARK; entry += ENTRY_BYTES) {
        if (*entry != 0 && *entry != BOOTABLE)
            return 0;
        if (entry[TYPE] != 0)
            end = max_u64(end, little(entry + START, 4) + little(entry + SECTORS, 4));
    }
    return little(head + MARK, 2) == 0xaa55 ? end * SECTOR : 0;
}

/* The size is this device's own, since the file system may span several. */
static uint64_t btrfs_bytes(const struct image *disk)
{
    enum { MAGIC = 64, DEVICE_BYTES = 209 };
    uint8_t super[SECTOR];
    return image_read(disk, super, (struct extent){BTRFS_SUPERBLOCK, sizeof super}) > 0 &&
                   memcmp(super + MAGIC, WITH_LENGTH("_BHRfS_M")) == 0
               ? little(super + DEVICE_BYTES, 8)
               : 0;
}

struct disk_content disk_content_of(const struct image *disk)
{
    uint8_t head[HEAD_BYTES];
    if (image_read(disk, head, (struct extent){0, sizeof head}) < 0)
        return (struct disk_content){0};
    const struct disk_content kinds[] = {
        {"ext2, ext3 or ext4 file system", ext_bytes(head), HOLDS_EXT},
        {"XFS file system", xfs_bytes(head), HOLDS_XFS},
        {"NTFS file system", ntfs_bytes(head), HOLDS_OTHER},
        {"btrfs file system", btrfs_bytes(disk), HOLDS_OTHER},
        {"LVM physical volume", lvm_bytes(head), HOLDS_OTHER},
        {"partition table", gpt_bytes(disk, head), HOLDS_PARTITIONS},
        {"partition table", mbr_bytes(head), HOLDS_PARTITIONS},
    };
    for (size_t at = 0; at < COUNT_OF(kinds); at++)
        if (kinds[at].bytes > 0)
            return kinds[at];
    return (struct disk_content){0};
}

bool disk_content_fits(const struct image *disk, struct error *error)
{
    struct disk_content content = disk_content_of(disk);
    return content.bytes <= disk->size ||
           fail_input(error, "its %s spans %s, of which the last %s are missing", content.name,
                      quantity_rounded((double)content.bytes, DIMENSION_BYTES).text,
                      quantity_rounded((double)(content.bytes - disk->size), DIMENSION_BYTES).text);
}
