/* What a live run asks of the kernel, seen by standing in for the functions that ask it. */
#include "tests/support/test.h"

#include "study/validate.h"

#include <dlfcn.h>
#include <liburing.h>
#include <limits.h>
#include <pthread.h>
#include <unistd.h>

/* Each call of the run's thread adds a letter: w for a write, f for a flush of the device, and l
 * for a sync of a log of LevelDB. */
static struct {
    bool is_on;
    pthread_t thread;
    char calls[256];
} watch;

static void note(const char *call)
{
    size_t length = strlen(watch.calls);
    if (watch.is_on && pthread_equal(pthread_self(), watch.thread))
        snprintf(watch.calls + length, sizeof watch.calls - length, "%s", call);
}

static bool name_ends_with(int fd, const char *end)
{
    char link[64], path[PATH_MAX];
    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    ssize_t length = readlink(link, path, sizeof path), wanted = (ssize_t)strlen(end);
    return length >= wanted && memcmp(path + length - wanted, end, (size_t)wanted) == 0;
}

int fdatasync(int fildes)
{
    int (*real)(int);
    *(void **)&real = dlsym(RTLD_NEXT, "fdatasync");
    if (watch.is_on)
        note(name_ends_with(fildes, "/scratch") ? "f" : name_ends_with(fildes, ".log") ? "l" : "");
    return real(fildes);
}

int io_uring_submit(struct io_uring *ring)
{
    int (*real)(struct io_uring *);
    *(void **)&real = dlsym(RTLD_NEXT, "io_uring_submit");
    for (unsigned at = ring->sq.sqe_head; watch.is_on && at != ring->sq.sqe_tail; at++) {
        const struct io_uring_sqe *entry = &ring->sq.sqes[at & *ring->sq.kring_mask];
        note(entry->opcode == IORING_OP_FSYNC ? "f" : entry->opcode == IORING_OP_WRITE ? "w" : "");
    }
    return real(ring);
}

static const char *calls_of(bool use_uring, const char *members, const char *phase)
{
    struct error error = {0};
    struct target target;
    struct live_setup setup = {&target, MIB, ".", use_uring};
    ck_assert(target_open(&target, &(struct target_request){.path = "scratch"}, &error));
    ck_assert(live_prepare(&setup, false, NULL, &error));
    const struct config *config =
        config_of("{'scheme': 'inline', 'workload': {'content': 'unique', 'access': 'sequential', "
                  "'phases': [{'write': '16KiB', %s}]}, %s}",
                  phase, members);
    watch.thread = pthread_self();
    watch.calls[0] = '\0';
    watch.is_on = true;
    struct result *result =
        run_live(config, &(struct workload){0}, &setup, &(struct run_control){0}, &error);
    watch.is_on = false;
    ck_assert(result_is_done(result, &error));
    bool fell_back = json_array_size(result->warnings) > 0;
    result_destroy(result);
    target_close(&target);
    return fell_back ? format("without io_uring: %s", watch.calls) : watch.calls;
}

static void assert_calls(const char *calls, const char *with_uring, const char *without)
{
    ck_assert_str_eq(calls,
                     strchr(calls, ':') ? format("without io_uring: %s", without) : with_uring);
}

/* A new block changes three databases. pwrite is not watched. */
TEST_EACH(a_flush_syncs_each_changed_log_and_then_the_device, 2)
{
    assert_calls(calls_of(_i, "'seed': 1", "'flush_every': 2"), "wwlllfwwlllf", "lllflllf");
    assert_calls(calls_of(_i, "'seed': 1", "'fua': true"), "lllwflllwflllwflllwf",
                 "lllflllflllflllf");
    assert_calls(calls_of(_i, "'metadata.backend': 'memory'", "'flush_every': 4"), "wwwwf", "f");
    assert_calls(calls_of(_i, "'seed': 1", "'fua': false"), "wwww", "");
}

TEST(a_flush_that_a_crew_serves_reaches_the_device)
{
    assert_calls(
        calls_of(true, "'metadata.backend': 'memory', 'cpu.threads': 2", "'flush_every': 2"),
        "wwfwwf", "ff");
}
