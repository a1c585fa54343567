#include "tests/support/inputs.h"

#include "study/branches.h"

enum { RUNS = 4 };

static struct config *config_at(void *context, size_t at, struct error *error)
{
    (void)context;
    return config_copy(
        config_of(
            "{'controller': {'period': '10ms', 'pid': {'kp': %zu}}, 'background.sleep': '1ms', "
            "'metadata.backend': 'leveldb', 'workload': {'phases': [{'write': '64MiB', "
            "'rate_iops': 50000}]}}",
            1 + 10 * at),
        error);
}

static bool note(void *context, size_t at, const struct config *config, const struct result *result,
                 struct error *error)
{
    (void)config;
    (void)error;
    ((double *)context)[at] = result->summary.latency_mean_us;
    return true;
}

/* A sweep would hide a branch that failed, by making that run again. */
TEST(every_branch_is_delivered_with_its_own_gains)
{
    struct error error = {0};
    double latency_us[RUNS] = {0};
    struct branches branches = {&(struct workload){.shared = NULL}, RUNS, config_at, note,
                                latency_us};
    ck_assert(branches_run(&branches, &(struct pool_control){.jobs = 2}, &error));
    ck_assert(latency_us[0] != latency_us[RUNS - 1]);
    for (size_t at = 0; at < RUNS; at++) {
        struct config *config = config_at(NULL, at, &error);
        assert_exactly(latency_us[at], simulation(config, NULL)->summary.latency_mean_us);
        config_destroy(config);
    }
}
