#include "capture/image.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

struct extent image_next_data(int fd, uint64_t from, uint64_t size)
{
    off_t data = from < size ? lseek(fd, (off_t)from, SEEK_DATA) : (off_t)size;
    if (data < 0)
        return errno == ENXIO ? (struct extent){size, 0} : (struct extent){from, size - from};
    off_t hole = (uint64_t)data < size ? lseek(fd, data, SEEK_HOLE) : data;
    uint64_t begin = min_u64((uint64_t)data, size);
    return (struct extent){begin, (hole <= data ? size : min_u64((uint64_t)hole, size)) - begin};
}

bool image_read(int fd, void *data, struct extent extent)
{
    for (uint64_t done = 0; done < extent.bytes;) {
        ssize_t count =
            pread(fd, (char *)data + done, extent.bytes - done, (off_t)(extent.offset + done));
        if (count < 0 && errno != EINTR)
            return false;
        if (count == 0) {
            memset((char *)data + done, 0, extent.bytes - done);
            break;
        }
        done += (uint64_t)max_i64(count, 0);
    }
    return true;
}

bool image_write(int fd, const void *data, struct extent extent)
{
    for (uint64_t done = 0; done < extent.bytes;) {
        ssize_t count = pwrite(fd, (const char *)data + done, extent.bytes - done,
                               (off_t)(extent.offset + done));
        if (count < 0 && errno != EINTR)
            return false;
        done += (uint64_t)max_i64(count, 0);
    }
    return true;
}

bool image_write_zeros(int fd, struct extent extent)
{
    static const char zeros[64 * KIB];
    for (uint64_t done = 0; done < extent.bytes; done += sizeof zeros)
        if (!image_write(
                fd, zeros,
                (struct extent){extent.offset + done, min_u64(sizeof zeros, extent.bytes - done)}))
            return false;
    return true;
}

bool image_punch(int fd, struct extent extent)
{
    return fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (off_t)extent.offset,
                     (off_t)extent.bytes) == 0;
}
