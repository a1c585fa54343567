/* Runs every registered test, on every core. Start it from the root of the source tree.
 * CK_RUN_SUITE=FILE or CK_RUN_CASE=TEST picks some, and CK_INCLUDE_TAGS or CK_EXCLUDE_TAGS picks by
 * the tags "large" and "long". TEST_TIMES=1 prints how long each test took. */
#include "tests/support/test.h"

#include "base/wall_clock.h"

#include <ftw.h>
#include <gsl/gsl_errno.h>
#include <libgen.h>
#include <limits.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/sysinfo.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MOST_TESTS = 1024, TIMEOUT_S = 120, LARGE_TIMEOUT_S = 480 };

static struct {
    const char *file;
    const TTest *test;
    int cases, needs;
} tests[MOST_TESTS];
static size_t test_count;
static char scratch[PATH_MAX];

void test_register(const char *file, const TTest *test, int cases, int needs)
{
    if (test_count == MOST_TESTS)
        abort();
    tests[test_count].file = file;
    tests[test_count].test = test;
    tests[test_count].cases = cases;
    tests[test_count++].needs = needs;
}

static void enter_own_folder(void)
{
    char *folder = format("%s/XXXXXX", scratch);
    ck_assert(mkdtemp(folder) && chdir(folder) == 0);
    setenv("XDG_CACHE_HOME", format("%s.cache", folder), true);
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status, (void)kind, (void)walk;
    return remove(path);
}

static void prepare_environment(void)
{
    char root[PATH_MAX], program[PATH_MAX];
    const char *temporary = getenv("TMPDIR");
    snprintf(scratch, sizeof scratch, "%s/hiods-sim-tests-XXXXXX",
             temporary ? temporary : "/var/tmp"); /* Live runs refuse a /tmp that is tmpfs. */
    if (!getcwd(root, sizeof root) || !realpath("/proc/self/exe", program) || !mkdtemp(scratch)) {
        perror("run-tests");
        exit(EXIT_FAILURE);
    }
    setenv("ROOT", root, true);
    setenv("SHARED", format("%s/../shared", root), true);
    setenv("PATH", format("%s:%s", dirname(program), getenv("PATH")), true);
    release_kept();
}

static const char *unmet_need(int needs)
{
    if ((needs & NEEDS_SHARED) && access("../shared/traces", R_OK) != 0)
        return "../shared is missing";
    if ((needs & NEEDS_LOOP_DEVICES) && (geteuid() != 0 || access("/dev/loop-control", W_OK) != 0))
        return "it needs root and loop devices";
    if ((needs & NEEDS_FUSE) && access("/dev/fuse", W_OK) != 0)
        return "it needs FUSE";
    if ((needs & NEEDS_XFS) && access("/sys/fs/xfs", F_OK) != 0)
        return "it needs a kernel with XFS";
    if ((needs & NEEDS_BTRFS) && access("/sys/fs/btrfs", F_OK) != 0)
        return "it needs a kernel with btrfs";
    return NULL;
}

/* The workers share this. Each takes the next test as it falls free. */
struct tally {
    atomic_size_t next;
    atomic_int run, failed, skipped;
};

static void run_test(size_t at, struct tally *tally)
{
    int needs = tests[at].needs;
    const char *reason = unmet_need(needs), *name = tests[at].test->name;
    if (reason) {
        printf("skipped %s: %s\n", name, reason);
        tally->skipped += tests[at].cases;
        return;
    }
    TCase *group = tcase_create(name);
    tcase_add_checked_fixture(group, enter_own_folder, release_kept);
    tcase_set_timeout(group, needs & NEEDS_TIME ? LARGE_TIMEOUT_S : TIMEOUT_S);
    bool is_long = (needs & NEEDS_MINUTES) == NEEDS_MINUTES;
    tcase_set_tags(group, is_long ? "large long" : needs & NEEDS_TIME ? "large" : "");
    tcase_add_loop_test(group, tests[at].test, 0, tests[at].cases);
    Suite *suite = suite_create(tests[at].file);
    suite_add_tcase(suite, group);
    SRunner *runner = srunner_create(suite);
    int64_t began_ns = wall_clock_ns();
    srunner_run_all(runner, CK_SILENT);
    if (srunner_ntests_failed(runner) > 0)
        srunner_print(runner, CK_NORMAL);
    if (getenv("TEST_TIMES") && srunner_ntests_run(runner) > 0)
        printf("%.1f s %s %s\n", to_seconds(wall_clock_ns() - began_ns), tests[at].file, name);
    tally->run += srunner_ntests_run(runner);
    tally->failed += srunner_ntests_failed(runner);
    srunner_free(runner);
}

/* The list is gone through twice, for the large tests and then the others, so that no core is left
 * with a long test at the end. */
static void work(struct tally *tally)
{
    for (size_t turn; (turn = tally->next++) < 2 * test_count; fflush(stdout))
        if (((tests[turn % test_count].needs & NEEDS_TIME) != 0) == (turn < test_count))
            run_test(turn % test_count, tally);
}

int main(void)
{
    gsl_set_error_handler_off();
    prepare_environment();
    struct tally *tally =
        mmap(NULL, sizeof *tally, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (tally == MAP_FAILED)
        return EXIT_FAILURE;
    /* Many tests wait for a disk or a server, so there is a worker more than there are cores. */
    bool is_whole = true;
    for (int left = get_nprocs() + 1; left > 0; left--) {
        pid_t worker = fork();
        is_whole &= worker >= 0;
        if (worker == 0) {
            work(tally);
            _exit(EXIT_SUCCESS);
        }
    }
    for (int status; wait(&status) > 0;)
        is_whole &= status == 0;
    printf("%d passed, %d failed, %d skipped\n", tally->run - tally->failed, tally->failed,
           tally->skipped);
    nftw(scratch, remove_entry, 16, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
    return is_whole && tally->failed == 0 && tally->run > 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
