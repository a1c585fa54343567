#include "capture/partitions.h"

#include <blkid.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

enum { SECTOR = 512, PARTITION_TABLE_BYTES = MIB };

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

struct partitions partitions_of(const struct image *disk)
{
    struct partitions partitions = {0};
    char path[32];
    int copy = image_is_served(disk) ? copy_partition_table(disk) : -1;
    snprintf(path, sizeof path, "/proc/self/fd/%d", image_is_served(disk) ? copy : disk->fd);
    blkid_probe probe = blkid_new_probe_from_filename(path);
    blkid_partlist list = probe ? blkid_probe_get_partitions(probe) : NULL;
    for (int at = 0;
         list && at < blkid_partlist_numof_partitions(list) && partitions.count < MOST_PARTITIONS;
         at++) {
        blkid_partition partition = blkid_partlist_get_partition(list, at);
        if (!blkid_partition_is_extended(partition))
            partitions.all[partitions.count++] =
                (struct partition){blkid_partition_get_partno(partition),
                                   {(uint64_t)blkid_partition_get_start(partition) * SECTOR,
                                    (uint64_t)blkid_partition_get_size(partition) * SECTOR}};
    }
    blkid_free_probe(probe);
    if (copy >= 0)
        close(copy);
    return partitions;
}
