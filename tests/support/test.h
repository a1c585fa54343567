/* The test harness, on top of Check. A test registers itself, and runs in a process and a scratch
 * folder of its own. */
#pragma once

#include "config/config.h"

#include <check.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum test_needs {
    NEEDS_NOTHING = 0,
    NEEDS_TIME = 1,         /* full size: tagged "large", and left to `make test-full` */
    NEEDS_SHARED = 2,       /* third-party data in ../shared; skipped where that is missing */
    NEEDS_LOOP_DEVICES = 4, /* and so root; skipped without */
    NEEDS_FUSE = 8,
    NEEDS_XFS = 16,
    NEEDS_BTRFS = 64,
    NEEDS_MINUTES = 32 | NEEDS_TIME, /* also tagged "long", and left to `make test-long` */
};

void test_register(const char *file, const TTest *test, int cases, int needs);

/* The body runs once for each `_i` below `cases`. */
#define TEST_NEEDING(name, cases, needs)                                                           \
    static const TTest *name;                                                                      \
    __attribute__((constructor)) static void register_##name(void)                                 \
    {                                                                                              \
        test_register(__FILE__, name, (int)(cases), needs);                                        \
    }                                                                                              \
    START_TEST(name)

#define TEST_EACH(name, cases) TEST_NEEDING(name, cases, NEEDS_NOTHING)
#define TEST(name) TEST_EACH(name, 1)

/* Check's own assertions write to a pipe even when they pass, which is too slow for a loop. */
#define require(condition)                                                                         \
    do {                                                                                           \
        if (!(condition))                                                                          \
            ck_abort_msg("%s", #condition);                                                        \
    } while (0)

#define assert_near(value, expected, share)                                                        \
    do {                                                                                           \
        double value_ = (double)(value), expected_ = (double)(expected);                           \
        ck_assert_msg(fabs(value_ - expected_) <= (share)*fabs(expected_),                         \
                      "%s is %.9g, not within %g%% of %.9g", #value, value_, 100.0 * (share),      \
                      expected_);                                                                  \
    } while (0)

#define assert_exactly(value, expected) assert_near(value, expected, 1e-12)

#define assert_within(value, least, most)                                                          \
    do {                                                                                           \
        double found = (value);                                                                    \
        ck_assert_msg(found >= (least) && found <= (most), "%s is %g, not from %g to %g", #value,  \
                      found, (double)(least), (double)(most));                                     \
    } while (0)

/* Says whether `part` is in the text, where a line of the text may be wrapped at any space. */
bool reads_as(const char *text, const char *part);

#define assert_contains(text, part)                                                                \
    do {                                                                                           \
        const char *text_ = (text);                                                                \
        ck_assert_msg(text_ &&reads_as(text_, part), "\"%.1500s\" lacks \"%s\"", text_, part);     \
    } while (0)

#define PRINTF_LIKE(at) __attribute__((format(printf, at, (at) + 1)))

/* What the helpers below return is freed when the test ends. */
void *keep(void *object, void (*destroy)(void *object));
json_t *keep_json(json_t *value);
void release_kept(void);

PRINTF_LIKE(1) char *format(const char *pattern, ...);
void write_file(const char *path, const char *text);

/* In these, a single quote in the JSON stands for a double one. */
PRINTF_LIKE(1) char *json(const char *pattern, ...);
PRINTF_LIKE(1) struct config *config_of(const char *pattern, ...);

/* Simulates with --check. `trace` may be NULL. The second also asserts that the run is done. */
const struct result *try_simulation(const struct config *config, const char *trace);
const struct result *simulation(const struct config *config, const char *trace);

struct outcome {
    int status;
    const char *out, *err;
};

/* Runs a shell command with hiods-sim on the PATH, the source tree in $ROOT and ../shared in
 * $SHARED. The second asserts that it succeeds, and returns its output. The third parses that. */
PRINTF_LIKE(1) struct outcome shell(const char *pattern, ...);
PRINTF_LIKE(1) const char *output_of(const char *pattern, ...);
PRINTF_LIKE(1) json_t *json_of(const char *pattern, ...);

/* Asserts that the key holds a number. */
double number_in(const json_t *object, const char *key);
/* The first value that a query gives, as text, from results/results.db. */
PRINTF_LIKE(1) const char *stored(const char *pattern, ...);

/* This is the flag that loads one of the plug-ins in `examples`. */
#define EXAMPLE(name) "--plugin $(dirname $(which hiods-sim))/" name ".so"
/* This goes before a command, and preloads one of the libraries in `tests/shims`. */
#define WITH_SHIM(name)                                                                            \
    "ASAN_OPTIONS=verify_asan_link_order=0 LD_PRELOAD=$(dirname $(which hiods-sim))/" name ".so "
/* A shell command that waits for the condition to hold. */
#define AWAIT(condition) "timeout 20 sh -c 'until " condition "; do sleep 0.02; done'; "
