/* Reads and writes a file or a block device, or the disk inside a file such as a qcow2 image, or a
 * deduplicating volume.
 * Threads may share an image. On failure these functions leave the cause in errno. */
#pragma once

#include "base/base.h"
#include "base/error.h"

struct extent {
    uint64_t offset, bytes;
};

struct image {
    int fd;
    uint64_t size;
    struct nbd_handle *nbd; /* If this is set, all I/O goes through qemu-nbd. */
    struct volume *volume;  /* If this is set, all I/O goes to it, and there is no file. */
};

enum image_access {
    IMAGE_READ,
    IMAGE_WRITE,
    IMAGE_SNAPSHOT, /* QEMU opens the files read-only, and keeps writes in a temporary overlay. */
};

/* From now on all I/O goes through qemu-nbd, which for a container serves the disk inside it.
 * `qemu_options` come from virtual_disk.h. On failure the image stays as it was. */
bool image_enter(struct image *image, const char *qemu_options, enum image_access access,
                 struct error *error);
void image_close(struct image *image);

/* Returns the first stretch of data at or after `from`, which is empty if there is only a hole.
 * Where the file system cannot tell, all of the file is data. */
struct extent image_next_data(const struct image *image, uint64_t from);

/* Returns the sum of those stretches. */
uint64_t image_data_bytes(const struct image *image);

/* Returns the number of bytes read, which is less where the file ends, or -1. The rest of `data` is
 * filled with zeros. */
int64_t image_read(const struct image *image, void *data, struct extent extent);
bool image_write(const struct image *image, const void *data, struct extent extent);
bool image_write_zeros(const struct image *image, struct extent extent);
/* Frees the space, which then reads as zeros. */
bool image_punch(const struct image *image, struct extent extent);
bool image_flush(const struct image *image);
