/* Runs every registered test. Start it from the root of the source tree. CK_RUN_SUITE=FILE or
 * CK_RUN_CASE=TEST picks some. The arguments I and N run every Nth test from number I, so that
 * several processes can share the work. */
#include "tests/support/test.h"

#include <ftw.h>
#include <gsl/gsl_errno.h>
#include <libgen.h>
#include <limits.h>
#include <unistd.h>

enum { MOST_TESTS = 1024, TIMEOUT_S = 120, LARGE_TIMEOUT_S = 240 };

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
    return NULL;
}

int main(int argc, char **argv)
{
    size_t part = argc == 3 ? strtoul(argv[1], NULL, 10) : 0;
    size_t parts = argc == 3 ? strtoul(argv[2], NULL, 10) : 1;
    gsl_set_error_handler_off();
    prepare_environment();
    SRunner *runner = srunner_create(NULL);
    Suite *suite = NULL;
    const char *file = "";
    int skipped = 0;
    for (size_t at = part; at < test_count; at += parts) {
        const char *reason = unmet_need(tests[at].needs);
        if (reason) {
            printf("skipped %s: %s\n", tests[at].test->name, reason);
            skipped += tests[at].cases;
            continue;
        }
        if (strcmp(file, tests[at].file) != 0) {
            file = tests[at].file;
            suite = suite_create(file);
            srunner_add_suite(runner, suite);
        }
        TCase *group = tcase_create(tests[at].test->name);
        tcase_add_checked_fixture(group, enter_own_folder, release_kept);
        tcase_set_timeout(group, tests[at].needs & NEEDS_TIME ? LARGE_TIMEOUT_S : TIMEOUT_S);
        bool is_long = (tests[at].needs & NEEDS_MINUTES) == NEEDS_MINUTES;
        tcase_set_tags(group, is_long ? "large long" : tests[at].needs & NEEDS_TIME ? "large" : "");
        tcase_add_loop_test(group, tests[at].test, 0, tests[at].cases);
        suite_add_tcase(suite, group);
    }
    srunner_run_all(runner, CK_SILENT);
    srunner_print(runner, CK_NORMAL);
    int failed = srunner_ntests_failed(runner), run = srunner_ntests_run(runner);
    printf("%d passed, %d failed, %d skipped\n", run - failed, failed, skipped);
    srunner_free(runner);
    nftw(scratch, remove_entry, 16, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
    return failed || run == 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
