#include "files/handover.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

static void *map(int fd, size_t bytes)
{
    void *shared = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    return shared == MAP_FAILED ? NULL : shared;
}

void *handover_create(size_t bytes, int *fd, struct error *error)
{
    *fd = memfd_create("handover", MFD_CLOEXEC);
    void *shared = *fd >= 0 && ftruncate(*fd, (off_t)bytes) == 0 ? map(*fd, bytes) : NULL;
    if (!shared)
        error_set(error, ERROR_RUN, "cannot share memory with nbdkit: %s", strerror(errno));
    return shared;
}

void *handover_open(int fd, size_t bytes, struct error *error)
{
    for (int inherited = PLUGIN_HANDOVER_FD; inherited <= TRACE_FD; inherited++)
        fcntl(inherited, F_SETFD, FD_CLOEXEC);
    struct stat status;
    void *shared =
        fstat(fd, &status) == 0 && (size_t)status.st_size == bytes ? map(fd, bytes) : NULL;
    if (!shared)
        error_set(error, ERROR_RUN,
                  "this plug-in runs only under the hiods-sim that it was built with");
    return shared;
}

void handover_close(void *handover, size_t bytes)
{
    if (handover)
        munmap(handover, bytes);
}
