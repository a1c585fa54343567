/* A sweep or a tuning whose keys have no effect says why, and its remedy is tested by taking it. */
#include "tests/support/test.h"

#include "config/json_file.h"
#include "study/flat/obstacles.h"

#define SAMPLE "c $ROOT/traces/sample.fiu "
#define MIXED "c $SHARED/traces/recorded/ext4-mixed.fiu.xz "
#define KP "--vary controller.pid.kp=0.5,50 "
/* This load keeps the engine offline for five seconds, which is less than the job's sleep. */
#define BURST                                                                                      \
    "c --set workload.pacing=open --set 'workload.phases=[{\"write\": \"600MiB\", \"rate_iops\": " \
    "22000}]' --set workload.span=4GiB "

static const char *joined(const json_t *list, const char *key, const char *before)
{
    const char *text = "";
    for (size_t at = 0; at < json_array_size(list); at++) {
        const json_t *item = json_array_get(list, at);
        text = format("%s%s%s", text, before, key ? text_at(item, key) : json_string_value(item));
    }
    return text;
}

static const json_t *study_of(const char *command)
{
    return json_of("echo {} > c; hiods-sim %s --json", command);
}

static size_t flat_keys_of(const json_t *study)
{
    return json_array_size(json_object_get(study, "no_effect")) +
           json_array_size(json_object_get(study, "little_effect"));
}

/* Returns the study as given. */
static const json_t *assert_remedy_works(const char *command)
{
    const json_t *study = study_of(command), *remedy = json_object_get(study, "remedy");
    ck_assert_uint_gt(flat_keys_of(study), 0);
    ck_assert_msg(json_array_size(remedy) > 0, "%s", text_at(study, "answer"));
    assert_contains(text_at(study, "answer"),
                    format("The remedy is%s.", joined(remedy, NULL, " --set ")));
    const json_t *again = study_of(format("%s %s", command, joined(remedy, NULL, " --set ")));
    ck_assert_msg(flat_keys_of(again) == 0, "%s", text_at(again, "answer"));
    return study;
}

static const struct {
    const char *command, *reasons, *setting;
} flat_sweeps[] = {
    {SAMPLE KP, " stayed_inline too_short job_asleep", "replay.speedup="},
    {SAMPLE KP "--set replay.queue_depth=4", " stayed_inline too_short job_asleep",
     "controller.target_iops="},
    {SAMPLE KP "--set controller.policy=adaptive", " unused stayed_inline",
     "controller.policy=thesis"},
    {SAMPLE KP "--set scheme=hpdedup", " no_offline_mode", "scheme=hiods"},
    {SAMPLE KP "--set scheme=dedis", " job_not_started", "scheme=hiods"},
    {SAMPLE KP "--vary scheme=inline,hiods", " unused stayed_inline", "background.sleep="},
    {SAMPLE "--vary cpu.hash_rate.sha1=100MB/s,2GB/s", " unused", "cpu.hash=sha1"},
    {SAMPLE "--vary device.raid5.min_rebuild_rate=1MB/s,100MB/s --set device.capacity=1GiB",
     " unused unused", "device.raid5.fail_at=0"},
    {SAMPLE "--vary controller.pid.ki=0.1,1", " stayed_inline too_short job_asleep outweighed",
     "controller.pid.kd=0"},
    {SAMPLE "--vary cpu.background_step=0,5ms --set scheme=offline", " job_idle",
     "background.sleep="},
    {SAMPLE "--vary controller.to_inline_after=1,10", " job_idle",
     "controller.initial_mode=offline"},
    {SAMPLE "--vary cpu.compress_rate=1MB/s,1GB/s", " unused unused", "vdo.compression=true"},
    {SAMPLE "--vary cpu.threads=1,2", " light_load", "replay.speedup="},
    {BURST KP, " job_asleep", "background.sleep=1s"},
    {BURST KP "--set background.sleep=1s --set background.mode=unthrottled", " not_paced",
     "background.mode=pid"},
    {BURST KP "--set background.sleep=1s --set controller.pid.min_delay=1ms", " delay_at_limit",
     "controller.pid.min_delay=0"},
    {BURST KP
     "--set background.sleep=1s --set cpu.sleep_overshoot=100ms --set controller.pid.min_delay=1ns",
     " coarse_pauses", "controller.pid.carry=true"},
};

TEST_EACH(a_flat_sweep_gives_its_reasons_and_a_remedy_that_works, COUNT_OF(flat_sweeps))
{
    const json_t *study = assert_remedy_works(format("sweep %s", flat_sweeps[_i].command));
    const char *reasons = joined(json_object_get(study, "reasons"), "reason", " ");
    ck_assert_msg(strncmp(reasons, flat_sweeps[_i].reasons, strlen(flat_sweeps[_i].reasons)) == 0,
                  "%s", reasons);
    assert_contains(joined(json_object_get(study, "remedy"), NULL, " "), flat_sweeps[_i].setting);
}

TEST(a_remedy_has_no_setting_that_it_can_do_without_and_its_proof_is_of_the_sweeps_own_points)
{
    const json_t *study = study_of("sweep " SAMPLE KP), *remedy = json_object_get(study, "remedy");
    ck_assert_str_eq(stored("SELECT count(*) FROM runs"), "2");
    for (size_t left_out = 0; left_out < json_array_size(remedy); left_out++) {
        json_t *fewer = keep_json(json_deep_copy(remedy));
        json_array_remove(fewer, left_out);
        ck_assert_uint_eq(flat_keys_of(study_of(format("sweep " SAMPLE KP "--no-remedy %s",
                                                       joined(fewer, NULL, " --set ")))),
                          1);
    }
    const json_t *proof = json_array_get(json_object_get(study, "under_remedy"), 0);
    const json_t *points =
        json_object_get(study_of(format("sweep " SAMPLE KP "%s --metric %s",
                                        joined(remedy, NULL, " --set "), text_at(proof, "metric"))),
                        "points");
    assert_near(number_in(proof, "at_first"),
                number_in(json_array_get(points, 0), text_at(proof, "metric")), 1e-9);
    assert_near(number_in(proof, "at_last"),
                number_in(json_array_get(points, 1), text_at(proof, "metric")), 1e-9);
    assert_contains(output_of("hiods-sim show --study 1"), "The remedy is --set");
}

TEST(without_a_remedy_the_list_is_empty_and_the_answer_says_so)
{
    const json_t *study = study_of("sweep " SAMPLE "--vary device.nvme.flush_latency=1ms,2ms");
    assert_contains(text_at(study, "answer"),
                    "is that the workload has no flushes. No remedy was found.");
    ck_assert(json_is_array(json_object_get(study, "remedy")) &&
              json_array_size(json_object_get(study, "remedy")) == 0);
    study = study_of("sweep c " KP "--set workload.prepopulate=true --set workload.span=8MiB --set "
                     "'workload.phases=[{\"read\": \"8MiB\"}]'");
    assert_contains(text_at(study, "answer"),
                    "there was no backlog for the job, since the workload writes nothing");
    ck_assert_ptr_null(
        strstr(text_at(study_of("sweep " SAMPLE KP "--no-remedy"), "answer"), "remedy"));
}

TEST(a_flat_tuning_gives_a_remedy_too)
{
    assert_remedy_works("tune " SAMPLE "--starts 2 --runs 12");
}

static const char *const real_traces[] = {"fiu/home1.blkparse", "fiu/homes.blkparse",
                                          "fiu/mail.blkparse", "fiu/web-vm.blkparse"};
static const char *const gains[] = {"kp=0.5,50", "ki=0.015,15", "kd=0,2.5"};

TEST_NEEDING(each_gain_gets_a_remedy_on_each_fiu_excerpt, COUNT_OF(real_traces) * COUNT_OF(gains),
             NEEDS_SHARED)
{
    const json_t *study = assert_remedy_works(format(
        "sweep c $SHARED/traces/%s --vary controller.pid.%s", real_traces[_i / 3], gains[_i % 3]));
    assert_contains(text_at(study, "answer"), "never took the engine out of inline mode");
    assert_contains(text_at(study, "answer"), "--set replay.speedup=");
}

TEST_NEEDING(on_a_recording_shorter_than_the_jobs_sleep_that_is_the_only_reason, 1,
             NEEDS_SHARED | NEEDS_TIME)
{
    const json_t *study = assert_remedy_works("sweep " MIXED KP);
    ck_assert_str_eq(joined(json_object_get(study, "reasons"), "reason", ""), "job_asleep");
    ck_assert_str_eq(joined(json_object_get(study, "remedy"), NULL, ""), "background.sleep=1s");
}

TEST(a_job_that_wakes_late_is_an_obstacle_if_it_slept_through_most_of_its_backlog)
{
    const struct obstacle *obstacle = obstacles;
    while (strcmp(obstacle->name, "job_asleep") != 0)
        obstacle++;
    struct observed run = {config_of("{}"), .summary.sim_seconds = 70,
                           .pacing = {.steps = 9, .backlog_periods = 20, .asleep_periods = 11}};
    struct prose clause = {0};
    ck_assert(obstacle->is_in(&run, "controller.pid.kp", &clause));
    assert_contains(clause.text, "asleep in 11 of the 20 offline periods");
    run.pacing.asleep_periods = 10;
    ck_assert(!obstacle->is_in(&run, "controller.pid.kp", &clause));
}

/* The overshoot of this machine's sleeps is many times the delays that these gains ask for. */
TEST(a_gain_that_moves_no_cost_by_a_hundredth_gets_a_remedy_too)
{
    const json_t *study =
        assert_remedy_works("sweep configs/hiods/gains.json --set workload.phases.1.write=400MiB "
                            "--set controller.period=200ms --set controller.pid.carry=false --vary "
                            "controller.pid.kp=0.5,0.6");
    ck_assert_str_eq(joined(json_object_get(study, "little_effect"), "key", ""),
                     "controller.pid.kp");
    assert_contains(text_at(study, "answer"), "--set controller.pid.carry=true");
}
