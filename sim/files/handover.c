#include "files/handover.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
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

static volatile pid_t keeper; /* A signal handler has no other way to know it. */

static void pass_on_to_keeper(int number)
{
    (void)number;
    int saved = errno;
    if (getppid() == keeper) {
        kill(keeper, SIGTERM);
    } else { /* nbdkit would wait for an idle client, and keep the disk locked. */
        kill(getpid(), SIGQUIT);
        alarm(2);
    }
    errno = saved;
}

void obey_only_the_keeper(void)
{
    static const int signals[] = {SIGTERM, SIGINT, SIGHUP};
    keeper = getppid();
    for (size_t at = 0; at < sizeof signals / sizeof *signals; at++)
        sigaction(signals[at],
                  &(struct sigaction){.sa_handler = pass_on_to_keeper, .sa_flags = SA_RESTART},
                  NULL);
}
