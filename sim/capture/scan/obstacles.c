#include "capture/scan/obstacles.h"

#include "capture/partitions.h"
#include "kernel/compressed_size.h"

#include <archive.h>
#include <archive_entry.h>
#include <stdio.h>
#include <string.h>

enum { SECTOR = 512, BOOT_MARK_OFFSET = 510, TAR_MARK_OFFSET = 257 };

static const struct signature {
    enum finding_kind kind;
    const char *name;
    size_t offset;
    const char *mark;
    size_t length;
} SIGNATURES[] = {
    {FOUND_COMPRESSED, "gzip", 0, WITH_LENGTH("\x1f\x8b\x08")},
    {FOUND_COMPRESSED, "zstd", 0, WITH_LENGTH("\x28\xb5\x2f\xfd")},
    {FOUND_COMPRESSED, "xz", 0, WITH_LENGTH("\xfd\x37zXZ")},
    {FOUND_COMPRESSED, "bzip2", 4, WITH_LENGTH("1AY&SY")},
    {FOUND_COMPRESSED, "LZ4", 0, WITH_LENGTH("\x04\x22\x4d\x18")},
    {FOUND_COMPRESSED, "lzop", 0, WITH_LENGTH("\x89LZO")},
    {FOUND_COMPRESSED, "zip", 0, WITH_LENGTH("PK\3\4")},
    {FOUND_COMPRESSED, "7z", 0, WITH_LENGTH("7z\xbc\xaf\x27\x1c")},
    {FOUND_COMPRESSED, "RAR", 0, WITH_LENGTH("Rar!\x1a\x07")},
    {FOUND_COMPRESSED, "SquashFS", 0, WITH_LENGTH("hsqs")},
    {FOUND_COMPRESSED, "Debian package", 0, WITH_LENGTH("!<arch>\ndebian")},
    {FOUND_COMPRESSED, "RPM", 0, WITH_LENGTH("\xed\xab\xee\xdb")},
    {FOUND_COMPRESSED, "Git pack", 0, WITH_LENGTH("PACK\0\0\0")},
    {FOUND_COMPRESSED, "JPEG", 0, WITH_LENGTH("\xff\xd8\xff")},
    {FOUND_COMPRESSED, "PNG", 0, WITH_LENGTH("\x89PNG")},
    {FOUND_COMPRESSED, "MP4", 4, WITH_LENGTH("ftyp")},
    {FOUND_COMPRESSED, "Matroska", 0, WITH_LENGTH("\x1a\x45\xdf\xa3")},
    {FOUND_ENCRYPTED, "LUKS", 0, WITH_LENGTH("LUKS\xba\xbe")},
    {FOUND_ENCRYPTED, "BitLocker", 3, WITH_LENGTH("-FVE-FS-")},
    {FOUND_ENCRYPTED, "age", 0, WITH_LENGTH("age-encryption.org/")},
    {FOUND_ENCRYPTED, "OpenSSL", 0, WITH_LENGTH("Salted__")},
    {FOUND_ENCRYPTED, "OpenPGP", 0, WITH_LENGTH("-----BEGIN PGP MESSAGE")},
    {FOUND_ENCRYPTED, "OpenPGP", 0, WITH_LENGTH("\x8c\x0d\x04")},
};

static bool find_signature(const uint8_t *start, struct obstacle *obstacle)
{
    for (const struct signature *at = SIGNATURES; at < SIGNATURES + COUNT_OF(SIGNATURES); at++)
        if (memcmp(start + at->offset, at->mark, at->length) == 0) {
            obstacle->kind = at->kind;
            snprintf(obstacle->detail, sizeof obstacle->detail, "%s", at->name);
            return true;
        }
    return false;
}

/* The members that begin within the first piece stand for the rest. */
static bool find_unaligned_members(const uint8_t *start, size_t bytes, struct obstacle *obstacle)
{
    struct archive *tar = archive_read_new();
    int64_t on_grid = 0, off_grid = 0;
    bool is_open = tar && archive_read_support_format_tar(tar) == ARCHIVE_OK &&
                   archive_read_open_memory(tar, start, bytes) == ARCHIVE_OK;
    for (struct archive_entry *member; is_open;) {
        int status = archive_read_next_header(tar, &member);
        is_open = status == ARCHIVE_OK || status == ARCHIVE_WARN;
        if (is_open && archive_entry_size(member) > 0)
            ++*(archive_filter_bytes(tar, 0) % MEASURED_BLOCK == 0 ? &on_grid : &off_grid);
    }
    archive_read_free(tar);
    *obstacle = (struct obstacle){FOUND_UNALIGNED_TAR, "tar"};
    return off_grid > on_grid;
}

static bool find_in_partition_table(const struct image *image, struct obstacle *obstacle)
{
    struct partitions partitions = partitions_of(image);
    for (const struct partition *partition = partitions.all;
         partition < partitions.all + partitions.count; partition++) {
        struct extent extent = partition->extent;
        uint8_t start[SECTOR];
        if (extent.bytes < MIB)
            continue;
        if (extent.offset % MEASURED_BLOCK != 0) {
            obstacle->kind = FOUND_UNALIGNED_PARTITION;
            snprintf(obstacle->detail, sizeof obstacle->detail, "partition %d starts at sector %ju",
                     partition->number, (uintmax_t)(extent.offset / SECTOR));
            return true;
        }
        if (2 * extent.bytes > image->size &&
            image_read(image, start, (struct extent){extent.offset, SECTOR}) > 0 &&
            find_signature(start, obstacle))
            return true;
    }
    return false;
}

bool find_obstacle(const struct image *image, const uint8_t *start, size_t bytes,
                   struct obstacle *obstacle)
{
    if (memcmp(start + TAR_MARK_OFFSET, WITH_LENGTH("ustar")) == 0)
        return find_unaligned_members(start, bytes, obstacle);
    return find_signature(start, obstacle) ||
           (memcmp(start + BOOT_MARK_OFFSET, WITH_LENGTH("\x55\xaa")) == 0 && image->size >= MIB &&
            find_in_partition_table(image, obstacle));
}
