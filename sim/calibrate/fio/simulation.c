#include "calibrate/fio/simulation.h"

#include "catalog/schema.h"
#include "study/simulate.h"

#include <string.h>
#include <xxhash.h>

/* A deep queue keeps the drive busy from start to end, so it needs fewer turns to settle. */
enum { LEAST_REQUESTS = 5000, TURNS = 40, TURNS_WHEN_DEEP = 4, DEEP = 256 };
/* With this many places to go to, few random requests follow on from another by chance. */
enum { REQUESTS_IN_SPAN = 1 << 16, PROFILE_BLOCK = 4096 };

static bool bears_on(const char *key, const struct fio_run *run)
{
    if (strstr(key, "write"))
        return run->iops[WRITE] > 0;
    if (strstr(key, "sequential_read"))
        return run->iops[READ] > 0 && !run->is_random;
    if (strstr(key, "page_read") || strstr(key, "read_overhead") || strstr(key, ".dies"))
        return run->iops[READ] > 0 && run->is_random;
    return !strstr(key, "read") || strstr(key, "spread") || run->iops[READ] > 0;
}

/* The drive's times follow bytes and not blocks, so the run uses the largest blocks that it can. */
static int64_t block_size_for(const struct fio_run *run)
{
    return min_i64(run->request_bytes & -run->request_bytes, MIB);
}

static struct config *config_of_run(const struct fio_run *run, struct error *error)
{
    char text[640];
    int64_t requests = max_i64(
        LEAST_REQUESTS, max_i64(TURNS * min_i64(run->depth, DEEP), TURNS_WHEN_DEEP * run->depth));
    double bytes = (double)(requests * run->request_bytes),
           span = (double)run->request_bytes * REQUESTS_IN_SPAN;
    snprintf(text, sizeof text,
             "{\"scheme\": \"native\", \"metadata.backend\": \"memory\", \"cpu.threads\": %d, "
             "\"block_size\": %d, \"device.capacity\": %.0f, \"replay.queue_depth\": %d, "
             "\"results.blame\": false, "
             "\"workload\": {\"content\": \"unique\", \"access\": \"%s\", \"span\": %.0f, "
             "\"request_size\": %d, \"phases\": [{\"read\": %.0f, \"write\": %.0f}]}}",
             (int)run->jobs, (int)block_size_for(run), span, (int)run->depth,
             run->is_random ? "uniform" : "sequential", span, (int)run->request_bytes,
             bytes * run->iops[READ] / fio_iops(run), bytes * run->iops[WRITE] / fio_iops(run));
    struct config *config = config_create(full_schema, NULL, error);
    if (config && config_load_text(config, text, run->name, error))
        return config;
    config_destroy(config);
    return NULL;
}

static bool simulate(struct fio_outcome *outcome, const struct fio_run *run,
                     struct fio_settings settings, const struct run_control *control,
                     struct error *error)
{
    struct config *config = config_of_run(run, error);
    bool ok = config != NULL;
    for (size_t at = 0; ok && at < settings.count; at++) {
        double scale = strcmp(settings.keys[at], "cpu.block") == 0
                           ? (double)block_size_for(run) / PROFILE_BLOCK
                           : 1;
        ok = config_set_nearest(config, settings.keys[at], scale * settings.values[at], error);
    }
    struct result *result =
        ok ? simulate_workload(config, &(struct workload){0}, control, error) : NULL;
    ok = result && result_is_done(result, error);
    if (ok) {
        outcome->iops = result->summary.iops;
        outcome->p99_ns = 1e3 * result->summary.latency_p99_us;
    }
    result_destroy(result);
    config_destroy(config);
    return ok;
}

bool fio_simulate(struct fio_simulation *simulation, const struct fio_run *run,
                  struct fio_settings settings, const struct run_control *control,
                  struct error *error)
{
    uint64_t hash = 1;
    for (size_t at = 0; at < settings.count; at++)
        if (bears_on(settings.keys[at], run))
            hash = XXH3_64bits_withSeed(&settings.values[at], sizeof *settings.values, hash);
    for (size_t at = 0; at < REMEMBERED_OUTCOMES; at++)
        if (simulation->remembered[at].settings_hash == hash) {
            simulation->latest = simulation->remembered[at];
            return true;
        }
    simulation->latest.settings_hash = hash;
    if (!simulate(&simulation->latest, run, settings, control, error))
        return false;
    simulation->remembered[simulation->count++ % REMEMBERED_OUTCOMES] = simulation->latest;
    return true;
}
