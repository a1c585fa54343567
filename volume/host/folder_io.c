#include "volume/host/folder_io.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/fs.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

static int fd_of(const struct volume_disk *disk, enum volume_file file)
{
    return ((const struct volume_folder *)disk)->fds[file];
}

static int read_file(struct volume_disk *disk, enum volume_file file, void *bytes, size_t count,
                     uint64_t offset)
{
    size_t done = 0;
    for (ssize_t got = fd_of(disk, file) >= 0; got != 0 && done < count;
         done += (size_t)max_i64(got, 0))
        if ((got = pread(fd_of(disk, file), (char *)bytes + done, count - done,
                         (off_t)(offset + done))) < 0 &&
            errno != EINTR)
            return errno;
    memset((char *)bytes + done, 0, count - done);
    return 0;
}

/* A missing file is made only while the volume is being opened, when there is one thread. */
static int make_if_missing(struct volume_disk *disk, enum volume_file file)
{
    struct volume_folder *folder = (struct volume_folder *)disk;
    if (folder->fds[file] >= 0)
        return 0;
    folder->fds[file] =
        openat(folder->home, name_of_file(file), O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    return folder->fds[file] >= 0 && fsync(folder->home) == 0 ? 0 : errno;
}

static int as_no_space(int error)
{
    return error == EFBIG || error == EDQUOT ? ENOSPC : error;
}

/* After a short write, the rest of that part is written by itself. */
static int write_file(struct volume_disk *disk, enum volume_file file, const struct iovec *parts,
                      size_t part_count, uint64_t offset)
{
    int error = make_if_missing(disk, file);
    for (size_t done = 0; part_count > 0 && !error;) {
        ssize_t put = done > 0 || part_count == 1
                          ? pwrite(fd_of(disk, file), (char *)parts->iov_base + done,
                                   parts->iov_len - done, (off_t)offset)
                          : pwritev(fd_of(disk, file), parts, (int)part_count, (off_t)offset);
        if (put == 0 || (put < 0 && errno != EINTR))
            return put == 0 ? ENOSPC : as_no_space(errno);
        offset += (uint64_t)max_i64(put, 0);
        for (done += (size_t)max_i64(put, 0); part_count > 0 && done >= parts->iov_len;
             parts++, part_count--)
            done -= parts->iov_len;
    }
    return error;
}

static int sync_file(struct volume_disk *disk, enum volume_file file)
{
    return fd_of(disk, file) < 0 || fdatasync(fd_of(disk, file)) == 0 ? 0 : errno;
}

/* On a block device, punching a hole would send Write Zeroes, which need not free anything. */
static int discard_range(struct volume_disk *disk, uint64_t offset, uint64_t count)
{
    int fd = fd_of(disk, FILE_DATA);
    int result = ((const struct volume_folder *)disk)->data_is_block_device
                     ? ioctl(fd, BLKDISCARD, (uint64_t[]){offset, count})
                     : fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (off_t)offset,
                                 (off_t)count);
    return result == 0 ? 0 : errno;
}

static void prefetch_range(struct volume_disk *disk, uint64_t offset, uint64_t count)
{
    posix_fadvise(fd_of(disk, FILE_DATA), (off_t)offset, (off_t)count, POSIX_FADV_WILLNEED);
}

/* A full XFS refuses even a range that it has allocated already, so that is asked first. */
static int reserve_range(struct volume_disk *disk, enum volume_file file, uint64_t offset,
                         uint64_t count)
{
    struct stat status;
    int error = make_if_missing(disk, file), fd = fd_of(disk, file);
    if (error || (fstat(fd, &status) == 0 && offset + count <= (uint64_t)status.st_size &&
                  status.st_blocks * S_BLKSIZE >= status.st_size))
        return error;
    return as_no_space(posix_fallocate(fd, (off_t)offset, (off_t)count));
}

static int truncate_file(struct volume_disk *disk, enum volume_file file, uint64_t bytes)
{
    struct volume_folder *folder = (struct volume_folder *)disk;
    if (folder->fds[file] < 0)
        return 0;
    if (file != FILE_REBUILT)
        return ftruncate(folder->fds[file], (off_t)bytes) == 0 ? 0 : errno;
    close(folder->fds[file]);
    folder->fds[file] = -1;
    return unlinkat(folder->home, name_of_file(file), 0) == 0 ? 0 : errno;
}

static uint64_t size_of_file(struct volume_disk *disk, enum volume_file file)
{
    return (uint64_t)max_i64(0, lseek(fd_of(disk, file), 0, SEEK_END));
}

void folder_init(struct volume_folder *folder)
{
    *folder = (struct volume_folder){.disk = {.read = read_file,
                                              .write = write_file,
                                              .sync = sync_file,
                                              .discard = discard_range,
                                              .prefetch = prefetch_range,
                                              .reserve = reserve_range,
                                              .truncate = truncate_file,
                                              .size = size_of_file},
                                     .home = -1,
                                     .status_fd = -1};
    for (enum volume_file file = 0; file < VOLUME_FILES; file++)
        folder->fds[file] = -1;
}
