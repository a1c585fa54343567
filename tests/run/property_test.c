/* What must hold of any run, tried on seeded random configs. */
#include "tests/support/inputs.h"

#include "catalog/schema.h"
#include "dedup/scheme.h"
#include "kernel/random.h"
#include "results/result.h"

enum { SEEDS = 8, CONFIGS = 12 };

#define PICK(random, ...) pick(random, (const char *const[]){__VA_ARGS__, NULL})

static const char *pick(gsl_rng *random, const char *const *choices)
{
    size_t count = 0;
    while (choices[count])
        count++;
    return choices[random_below(random, count)];
}

static const char *any_scheme(gsl_rng *random)
{
    size_t count = 0;
    while (scheme_type_at(count))
        count++;
    return scheme_type_at(random_below(random, count))->name;
}

static void set(struct config *config, const char *key, const char *text)
{
    struct error error = {0};
    ck_assert_msg(config_set(config, key, text, &error), "%s", error.message);
}

/* The loads range from idle to far more than the hardware can serve. */
static struct config *random_config(gsl_rng *random)
{
    struct config *config = config_of("{'device.capacity': '1GiB', 'workload': {'span': '64MiB', "
                                      "'phases': [{'write': '2MiB', 'read': '1MiB'}]}}");
    set(config, "seed", format("%lu", gsl_rng_get(random)));
    set(config, "scheme", any_scheme(random));
    set(config, "controller.policy", PICK(random, "thesis", "adaptive"));
    set(config, "metadata.backend", PICK(random, "memory", "leveldb", "dtb", "cbt"));
    set(config, "metadata.tables", PICK(random, "as-published", "in-backend"));
    set(config, "device.model", PICK(random, "nvme", "nvme", "hdd"));
    set(config, "device.raid5.disks", PICK(random, "null", "null", "null", "4"));
    set(config, "host.cache", PICK(random, "false", "false", "true"));
    set(config, "workload.content", PICK(random, "unique", "identical", "kernels"));
    set(config, "workload.access", PICK(random, "uniform", "sequential"));
    set(config, "workload.request_size", PICK(random, "4KiB", "16KiB"));
    set(config, "workload.pacing", PICK(random, "open", "even", "sleep"));
    set(config, "workload.phases.0.rate_iops", PICK(random, "null", "20", "500", "20000", "1e6"));
    return config;
}

TEST_EACH(a_met_goal_implies_its_bound_and_no_lasting_backlog, SEEDS)
{
    gsl_rng *random = seeded(_i);
    int verdicts[2] = {0};
    for (int tried = 0; tried < 2 * CONFIGS; tried++) {
        struct config *config = random_config(random);
        double bound_us = pow(10, 2 + 5 * gsl_rng_uniform(random));
        set(config, "controller.target_latency", format("%.0fus", bound_us));
        set(config, "controller.target_iops", PICK(random, "null", "null", "10", "1e5"));
        const struct summary *summary = &simulation(config, NULL)->summary;
        verdicts[summary->goal_met == 1]++;
        require(!(summary->shortfall_ops > summary->requests));
        if (summary->goal_met == 1) {
            require(summary->latency_p99_us <= round(bound_us));
            /* Eight accesses of the hard disk and a sleep of the generator take under 110 ms. */
            require(!(summary->max_lag_s > 0.11 + summary->sim_seconds / 20));
        }
    }
    ck_assert(verdicts[false] > 0 && verdicts[true] > 0);
}

TEST_EACH(adding_flushes_never_raises_throughput, SEEDS)
{
    gsl_rng *random = seeded(100 + _i);
    for (int tried = 0; tried < CONFIGS; tried++) {
        struct config *config = random_config(random);
        /* Under a paced load, flushes spread out the writeback of a host's cache, which can spare
         * the last reads a wait. */
        if (json_is_number(config_value(config, "workload.phases.0.rate_iops")))
            set(config, "host.cache", "false");
        const struct summary *plain = &simulation(config, NULL)->summary;
        set(config, "workload.phases.0.flush_every", PICK(random, "1", "3", "16"));
        const struct summary *flushed = &simulation(config, NULL)->summary;
        require(flushed->flushes > 0 && flushed->requests == plain->requests);
        /* A process that sleeps 4 ms whenever it is ahead may be spared its last sleep. And since
         * flushes shift the random draws, the last request may take a few microseconds less. */
        bool sleeps =
            strcmp(json_string_value(config_value(config, "workload.pacing")), "sleep") == 0;
        ck_assert_msg(flushed->sim_seconds >= plain->sim_seconds - (sleeps ? 0.004 : 0) - 50e-6,
                      "%g s against %g: %s", flushed->sim_seconds, plain->sim_seconds,
                      (char *)keep(json_dumps(keep_json(config_given(config)), 0), free));
    }
}

static void scale(struct config *config, const char *name, double factor)
{
    const char *key = format("device.nvme.%s", name);
    require(
        config_set_nearest(config, key, factor * config_number(config, key), &(struct error){0}));
}

TEST_EACH(a_uniformly_slower_nvme_never_lowers_natives_mean_latency, SEEDS)
{
    static const char *const times[] = {"read_latency", "sequential_read_latency", "write_latency",
                                        "tail_latency", "flush_latency"};
    static const char *const rates[] = {"read_iops", "write_iops", "read_bandwidth",
                                        "write_bandwidth", "sustained_write"};
    gsl_rng *random = seeded(200 + _i);
    for (int tried = 0; tried < CONFIGS; tried++) {
        struct config *config = random_config(random);
        set(config, "scheme", "native");
        set(config, "device.model", "nvme");
        set(config, "workload.phases.0.flush_every", PICK(random, "null", "8"));
        double before_us = simulation(config, NULL)->summary.latency_mean_us;
        double factor = 1.1 + 10 * gsl_rng_uniform(random);
        for (size_t at = 0; at < COUNT_OF(times); at++) {
            scale(config, times[at], factor);
            scale(config, rates[at], 1 / factor);
        }
        require(simulation(config, NULL)->summary.latency_mean_us >= before_us);
    }
}

static const struct hiods_option *any_option(gsl_rng *random)
{
    const struct hiods_option *chosen = NULL, *table;
    uint64_t seen = 0;
    for (size_t at = 0; (table = full_schema(NULL, at)); at++)
        for (const struct hiods_option *option = table; option->key; option++)
            if (option->type <= HIODS_CHOICE && random_below(random, ++seen) == 0)
                chosen = option;
    return chosen;
}

/* A number is one of its bounds, or lies between them on a logarithmic scale. */
static void set_at_random(struct config *config, const struct hiods_option *option, gsl_rng *random)
{
    size_t choices = 0;
    while (option->type == HIODS_CHOICE && option_choice(option, choices))
        choices++;
    double least = fmax(option->min, option->max <= 1 ? 1e-3 : 1),
           place = 2 * gsl_rng_uniform(random) - 0.5;
    double number = place < 0 ? option->min : least * pow(option->max / least, fmin(place, 1));
    if (choices > 0)
        set(config, option->key, option_choice(option, random_below(random, choices)));
    else if (option->type == HIODS_BOOLEAN)
        set(config, option->key, PICK(random, "true", "false"));
    else /* A value that is refused, such as one that is no power of two, leaves the key as it was.
          */
        config_set_nearest(config, option->key, number, &(struct error){0});
}

/* A config may be refused, or fill its device, but then the run must say so. */
TEST_EACH(every_valid_config_ends_with_finite_figures, SEEDS)
{
    gsl_rng *random = seeded(300 + _i);
    int done = 0;
    for (int tried = 0; tried < CONFIGS; tried++) {
        struct config *config = random_config(random);
        set(config, "replay.drain", PICK(random, "instant", "timed"));
        for (int keys = 0; keys < 12; keys++)
            set_at_random(config, any_option(random), random);
        set(config, "workload.prepopulate",
            "false"); /* A span of terabytes is long, but no hang. */
        json_dump_file(keep_json(config_given(config)), "c.json", 0);
        /* A cache of terabytes may be refused for want of memory, which ASan must allow. */
        struct outcome outcome = shell("ASAN_OPTIONS=allocator_may_return_null=1 timeout 60 "
                                       "hiods-sim c.json --db :memory: --check --json "
                                       "|| { status=$?; cat c.json >&2; exit $status; }");
        ck_assert_msg(outcome.status <= 2 && !strstr(outcome.err, "report this") &&
                          !strstr(outcome.err, "check failed"),
                      "%d: %s", outcome.status, outcome.err);
        if (outcome.status != 0)
            continue;
        const json_t *run = keep_json(json_loads(outcome.out, 0, NULL));
        const char *keys[] = {"sim_seconds", "latency_mean_us", "latency_p99_us",
                              "mean_physical_blocks", "physical_blocks"};
        for (size_t at = 0; at < COUNT_OF(keys); at++)
            require(number_in(run, keys[at]) >= 0);
        done++;
    }
    ck_assert_int_gt(done, CONFIGS / 3);
}
