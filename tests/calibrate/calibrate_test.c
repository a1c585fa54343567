#include "tests/support/test.h"

#include "calibrate/calibrate.h"
#include "config/json_file.h"
#include "study/simulate.h"

/* 2,000 MB/s for 5 s and then 400 is a cache of (2,000 - 400) x 5 = 8,000 MB. */
TEST(a_drop_in_a_long_write_gives_the_cache_and_the_sustained_rate)
{
    struct sample samples[20];
    struct measurements found;
    for (int at = 0; at < 20; at++)
        samples[at] = (struct sample){.t_s = at + 1, .dt_s = 1, .iops = at < 5 ? 2000 : 400};
    find_write_cliff(samples, 20, 1e6, &found);
    assert_exactly(found.sustained_rate, 400e6);
    assert_exactly(found.cache_bytes, 8000e6);

    for (int at = 0; at < 20; at++)
        samples[at].iops = at % 2 ? 1800 : 2200;
    find_write_cliff(samples, 20, 1e6, &found);
    assert_exactly(found.sustained_rate, 2000e6);
    assert_exactly(found.cache_bytes, 0);
}

static const char *const truth[][2] = {
    {"device.nvme.read_latency", "90us"},
    {"device.nvme.write_latency", "30us"},
    {"device.nvme.read_iops", "120000"},
    {"device.nvme.read_bandwidth", "1500MB/s"},
    {"metadata.leveldb.put", "5us"},
    {"cpu.background_step", "2us"},
    {"device.nvme.flush_latency", "400us"},
    {"cpu.submit_read", "2us"},
    {"cpu.submit_write", "3us"},
    {"cpu.request", "300ns"},
    {"cpu.block", "200ns"},
    {"cpu.dedup_read", "500ns"},
    {"cpu.submit_read_block", "150ns"},
    {"cpu.submit_write_block", "250ns"},
    {"metadata.memory.get", "0"},
    {"metadata.memory.put", "0"},
    {"cpu.dedup_write", "1us"},
    {"cpu.hash_rate.md5", "600MB/s"},
};

/* Every block that is deduplicated pays the last two, so the jobs determine only their sum. */
enum { SUMMED_KEYS = 2 };

static double hash_and_dedup_ns(const struct config *config)
{
    return config_number(config, "cpu.dedup_write") +
           4096e9 / config_number(config, "cpu.hash_rate.md5");
}

/* The measurements come from a simulated machine, whose parameters are therefore known. */
TEST_NEEDING(calibration_recovers_a_known_machine, 1, NEEDS_MINUTES)
{
    struct error error = {0};
    struct measurements measured = {calibration_jobs, .hash_rate = {600e6, 1, 1, 1},
                                    .sustained_rate = 400e6, .flush_ns = {500e3, 500e3, 500e3}};
    for (size_t at = 0; calibration_jobs[at].name; at++) {
        struct config *config =
            job_config(&calibration_jobs[at], GIB, (struct job_length){1, 20000}, &error);
        for (size_t key = 0; key < COUNT_OF(truth); key++)
            ck_assert(config_set(config, truth[key][0], truth[key][1], &error));
        struct result *result =
            simulate_workload(config, &(struct workload){0}, &(struct run_control){0}, &error);
        measured.jobs[at] = reading_of(result);
        result_destroy(result);
        config_destroy(config);
    }
    json_t *profile = keep_json(
        calibration_fit(&measured, json_null(), GIB, &(struct pool_control){.jobs = 2}, &error));
    ck_assert(json_save(profile, "found.json", &(struct input_files){0}, &error));
    const struct config *found = config_of("{'hardware': 'found.json'}");
    const char *misses = "";
    for (size_t key = 0; key < COUNT_OF(truth) - SUMMED_KEYS; key++) {
        const char *name = truth[key][0];
        double planted = config_number(config_of("{'%s': '%s'}", name, truth[key][1]), name);
        /* A put never comes without gets, so it is less certain. A tenth of a microsecond is 1% of
         * the shortest request, which is as much as the jobs can resolve. */
        double room =
            fmax(planted > 0 ? 100 : 0, planted * (strstr(name, "leveldb.put") ? 0.15 : 0.1));
        if (fabs(config_number(found, name) - planted) > room)
            misses =
                format("%s %s is %g, not %g;", misses, name, config_number(found, name), planted);
    }
    ck_assert_msg(!*misses, "%s", misses);
    assert_near(hash_and_dedup_ns(found), 1000 + 4096 / 0.6, 0.02);
}

TEST_NEEDING(validate_takes_up_the_profile_that_calibrate_wrote, 1, NEEDS_MINUTES)
{
    assert_contains(output_of("hiods-sim calibrate --device scratch --size 256MiB --time 2s"),
                    "The fit is off by");
    write_file("c.json", json("{'workload': {'phases': [{'write': '1MiB'}]}}"));
    assert_contains(shell("hiods-sim validate c.json --device scratch --size 8MiB").err,
                    "using the profile results/profile-file-on-");
    ck_assert_str_eq(stored("SELECT config ->> '$.cpu.sleep_overshoot' FROM runs"), "0ns");
}
