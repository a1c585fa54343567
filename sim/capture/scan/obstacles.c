#include "capture/scan/obstacles.h"

#include "kernel/compressed_size.h"

#include <archive.h>
#include <archive_entry.h>
#include <blkid.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { SECTOR = 512, BOOT_MARK_OFFSET = 510, TAR_MARK_OFFSET = 257, PARTITION_TABLE_BYTES = MIB };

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

/* libblkid reads from a descriptor, so the start of a virtual disk is copied to a file in memory.
 */
static int copy_partition_table(const struct image *image)
{
    int fd = memfd_create("partitions", MFD_CLOEXEC);
    void *start = malloc(PARTITION_TABLE_BYTES);
    bool is_copied = fd >= 0 && start &&
                     image_read(image, start, (struct extent){0, PARTITION_TABLE_BYTES}) > 0 &&
                     write(fd, start, PARTITION_TABLE_BYTES) > 0 &&
                     ftruncate(fd, (off_t)image->size) == 0;
    free(start);
    if (!is_copied && fd >= 0)
        close(fd);
    return is_copied ? fd : -1;
}

/* An extended partition holds no data of its own, and is often off the grid by design. */
static bool find_in_partitions(const struct image *image, blkid_partlist partitions,
                               struct obstacle *obstacle)
{
    for (int at = 0; at < blkid_partlist_numof_partitions(partitions); at++) {
        blkid_partition partition = blkid_partlist_get_partition(partitions, at);
        uint64_t sector = (uint64_t)blkid_partition_get_start(partition);
        uint64_t bytes = (uint64_t)blkid_partition_get_size(partition) * SECTOR;
        uint8_t start[SECTOR];
        if (blkid_partition_is_extended(partition) || bytes < MIB)
            continue;
        if (sector * SECTOR % MEASURED_BLOCK != 0) {
            obstacle->kind = FOUND_UNALIGNED_PARTITION;
            snprintf(obstacle->detail, sizeof obstacle->detail, "partition %d starts at sector %ju",
                     blkid_partition_get_partno(partition), (uintmax_t)sector);
            return true;
        }
        if (2 * bytes > image->size &&
            image_read(image, start, (struct extent){sector * SECTOR, SECTOR}) > 0 &&
            find_signature(start, obstacle))
            return true;
    }
    return false;
}

static bool find_in_partition_table(const struct image *image, struct obstacle *obstacle)
{
    char path[32];
    int copy = image_is_served(image) ? copy_partition_table(image) : -1;
    snprintf(path, sizeof path, "/proc/self/fd/%d", image_is_served(image) ? copy : image->fd);
    blkid_probe probe = blkid_new_probe_from_filename(path);
    blkid_partlist partitions = probe ? blkid_probe_get_partitions(probe) : NULL;
    bool is_found = partitions && find_in_partitions(image, partitions, obstacle);
    blkid_free_probe(probe);
    if (copy >= 0)
        close(copy);
    return is_found;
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
