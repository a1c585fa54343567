/* This library is preloaded into nbdkit, so that a client which dies looks like one that hangs up.
 *
 * nbdkit 1.32.5, which Debian 12 has, closes a connection's socket as soon as one of its threads
 * fails to use it. Another thread that was about to reply then fails an assertion, which ends the
 * server for every client. Ctrl-C on a copy is enough. At the end of its input, by contrast, nbdkit
 * lets the replies drain first. */
#undef _FORTIFY_SOURCE /* glibc's fortified headers would define read() too. */

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

/* keeper.sh puts this first in LD_PRELOAD. The programs that nbdkit starts do not need it. */
#define OWN_ENTRY "/proc/self/fd/8 "
enum { OWN_FD = 8 };
/* Input that ends in the middle of a request is an error all the same. It is held back until the
 * replies to the earlier requests have had time to go. */
enum { REQUEST_BYTES = 28, DRAIN_US = 250000 };

__attribute__((constructor)) static void hide_from_children(void)
{
    const char *list = getenv("LD_PRELOAD");
    if (list && strncmp(list, OWN_ENTRY, strlen(OWN_ENTRY)) == 0) {
        setenv("LD_PRELOAD", list + strlen(OWN_ENTRY), 1);
        close(OWN_FD);
    }
}

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
ssize_t send(int fd, const void *bytes, size_t count, int flags)
{
    ssize_t sent = sendto(fd, bytes, count, flags, NULL, 0);
    return sent < 0 && (errno == EPIPE || errno == ECONNRESET) ? (ssize_t)count : sent;
}

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
ssize_t read(int fd, void *bytes, size_t count)
{
    ssize_t got = syscall(SYS_read, fd, bytes, count);
    struct stat status;
    got = got < 0 && errno == ECONNRESET ? 0 : got;
    if (got == 0 && count != REQUEST_BYTES && fstat(fd, &status) == 0 && S_ISSOCK(status.st_mode))
        usleep(DRAIN_US);
    return got;
}
