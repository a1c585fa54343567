#include "tests/support/inputs.h"

#include "config/json_file.h"

#define RUN "configs/starter.json $ROOT/traces/sample.fiu --set replay.speedup=100 "

static const char *const setups[] = {"", "--set scheme=inline --set device.model=hdd",
                                     "--set scheme=idedup --set host.cache=true",
                                     "--set scheme=vdo --set device.model=virtio"};

TEST_EACH(each_change_gives_its_printed_figure_when_it_is_run_directly, COUNT_OF(setups))
{
    const json_t *study = json_of("hiods-sim explain " RUN "%s --json", setups[_i]);
    for (int table = 0; table < 2; table++) {
        const json_t *rows = json_object_get(study, table ? "remedies" : "parts");
        ck_assert_uint_ge(json_array_size(rows), 3);
        for (size_t at = 0; at < json_array_size(rows); at++) {
            const json_t *row = json_array_get(rows, at);
            const json_t *run = json_of("hiods-sim " RUN "%s %s --json --db :memory:", setups[_i],
                                        text_at(row, "set"));
            assert_exactly(number_in(run, "latency_p99_us"), number_in(row, "latency_p99_us"));
            assert_exactly(number_in(run, "shortfall_ops"), number_in(row, "shortfall_ops"));
            ck_assert(at < 2 || number_in(row, "latency_p99_us") >=
                                    number_in(json_array_get(rows, at - 1), "latency_p99_us"));
        }
    }
}

TEST(it_names_the_slow_part_and_what_was_fitted_and_draws_the_causes)
{
    const char *answer = text_at(
        json_of("hiods-sim explain " RUN "--set cpu.hash_rate.md5=10MB/s --json"), "answer");
    assert_contains(answer, "hashing matters most");
    ck_assert_ptr_null(strstr(answer, "fitted"));
    assert_contains(text_at(json_of("hiods-sim explain " RUN "--json"), "answer"),
                    "not given by you: metadata.leveldb.get");
    assert_contains(output_of("cat results/figures/study-2-causes.svg"), "metadata");
    assert_contains(output_of("cat $(hiods-sim report)"),
                    "The slowest request over time, by cause");
}

/* The second write takes 38 us of a thread and 50 on the device; see run_test.c. */
TEST(the_timeline_has_a_window_of_requests_with_their_stages)
{
    write_file("t", format("%s%s%s", fiu_line(0, 'W', 0, 1), fiu_line(1000, 'W', 1, 2),
                           fiu_line(2000, 'W', 2, 3)));
    write_file("c", json("{" ROUND_COSTS "}"));
    const json_t *events =
        json_object_get(json_of("hiods-sim c t --log-timeline log --timeline-from 1ms "
                                "--timeline-length 1 > /dev/null; cat log"),
                        "traceEvents");
    const char *slices = "";
    for (size_t at = 0; at < json_array_size(events); at++) {
        const json_t *event = json_array_get(events, at);
        if (strchr("Xi", *text_at(event, "ph")))
            slices = format("%s %s %g+%g", slices, text_at(event, "name"), number_at(event, "ts"),
                            fmax(0, number_at(event, "dur")));
    }
    ck_assert_str_eq(slices, " inline 1000+0 write 1000+38 write 1000+88 hash 1000+20 metadata "
                             "1020+8 cpu 1028+10 device 1038+50");
}

/* ZFS always hashes with SHA-256, and its ARC follows from the host's memory. */
TEST(the_changes_for_zfs_are_to_the_keys_that_it_uses)
{
    const char *settings =
        output_of("hiods-sim explain " RUN "--set scheme=zfs --set host.memory=2GiB --json | "
                  "jq -r '.parts[].set, .remedies[].set'");
    assert_contains(settings, "--set cpu.hash_rate.sha256=800MB/s");
    assert_contains(settings, "--set host.memory=8GiB");
    ck_assert(!strstr(settings, "md5") && !strstr(settings, "arc_size"));
    assert_contains(shell("hiods-sim " RUN "--set scheme=zfs --set cpu.hash=xxhash").err,
                    "cpu.hash has no effect");
}

#define LOAD(phase)                                                                                \
    "'workload': {'content': 'highperf', 'access': 'uniform', 'span': '256MiB', 'pacing': "        \
    "'open', 'prepopulate': %s, 'phases': [" phase "]}"

static const json_t *row_of(const json_t *study, const char *table, const char *change)
{
    const json_t *rows = json_object_get(study, table);
    for (size_t at = 0; at < json_array_size(rows); at++)
        if (strcmp(text_at(json_array_get(rows, at), "change"), change) == 0)
            return json_array_get(rows, at);
    ck_abort_msg("%s has no row for %s", table, change);
}

static const json_t *explained(const char *config)
{
    write_file("c", config);
    return json_of("hiods-sim explain c --json");
}

/* The first origin's p99 without it must be that of a run with `removal`. */
static void assert_first_origin(const json_t *study, const char *origin, const char *removal)
{
    const json_t *first = json_array_get(json_object_get(study, "origins"), 0);
    ck_assert_str_eq(text_at(first, "origin"), origin);
    assert_exactly(number_in(first, "latency_p99_us"),
                   number_in(json_of("hiods-sim c --json --set %s", removal), "latency_p99_us"));
}

TEST(a_rebuild_is_found_and_noise_is_not_advised)
{
    const json_t *study = explained(json(
        "{'scheme': 'inline', 'metadata.backend': 'memory', 'device': {'model': 'hdd', 'capacity': "
        "'100GB', 'raid5': {'disks': 4, 'fail_at': '1s', 'min_rebuild_rate': '60MB/s'}}, " LOAD(
            "{'read': '16MiB', 'rate_iops': 80}") "}",
        "true"));
    assert_first_origin(study, "rebuild", "device.raid5.rebuild=false");
    assert_contains(text_at(study, "answer"), "helps most is a slower rebuild");
    assert_contains(text_at(study, "answer"),
                    "a second failure loses the array. No remedy without a risk to the data");
}

TEST(a_lost_core_is_found)
{
    const json_t *study = explained(json(
        "{'scheme': 'inline', 'metadata.backend': 'memory', 'cpu': {'interruption': '2ms', "
        "'interruption_interval': '20ms'}, " LOAD("{'write': '32MiB', 'rate_iops': 10000}") "}",
        "false"));
    assert_first_origin(study, "lost_core", "cpu.interruption=0");
    assert_contains(text_at(study, "answer"), "helps most is cores of its own");
    ck_assert_str_eq(
        stored("SELECT group_concat(DISTINCT config ->> 'seed') FROM (SELECT * FROM runs WHERE "
               "parameters ->> 'change' = 'cores of its own' ORDER BY point)"),
        "1,2,3,4,5,6");
}

TEST(a_remedy_carries_all_its_settings_and_its_cost)
{
    write_file(
        "c",
        json("{'scheme': 'offline', 'background': {'sleep': '100ms', 'mode': 'unthrottled'}, " LOAD(
                 "{'write': '64MiB', 'rate_iops': 22000}") "}",
             "false"));
    struct outcome outcome = shell("hiods-sim explain c --json");
    const json_t *study = keep_json(json_loads(outcome.out, 0, NULL)),
                 *adaptive = row_of(study, "remedies", "the adaptive controller");
    ck_assert_str_eq(
        text_at(adaptive, "set"),
        "--set scheme=hiods --set controller.policy=adaptive --set background.mode=pid");
    ck_assert_str_eq(text_at(adaptive, "goal"), "met");
    assert_contains(text_at(row_of(study, "remedies", "hashing with xxhash"), "cost"),
                    "not cryptographic");
    ck_assert_ptr_null(text_at(row_of(study, "remedies", "hashing with sha1"), "cost"));
    assert_contains(text_at(row_of(study, "remedies", "the memory metadata store"), "cost"),
                    "A crash");
    ck_assert_ptr_null(strstr(outcome.err, "volume"));
}

TEST_NEEDING(on_a_real_recording_a_faster_store_misleads_the_controller, 1,
             NEEDS_SHARED | NEEDS_TIME)
{
    const char *answer =
        output_of("echo {} > c; hiods-sim explain c $SHARED/traces/recorded/ext4-mixed.fiu.xz");
    assert_contains(answer, "Making the metadata store twice as fast raises p99");
    assert_contains(answer, "The controller is why");
    assert_contains(answer, "A crash or a restart loses its tables");
}

/* Requests come 10 ms apart, to disks that reorder them. Or they come too seldom to queue at all.
 */
TEST(the_slowest_request_is_put_down_to_a_burst_only_if_there_was_one)
{
    write_file("c", json("{'scheme': 'inline', " LOAD(
                             "{'write': '4MiB', 'read': '4MiB', 'rate_iops': 100}") "}",
                         "false"));
    const json_t *tail = json_object_get(
        json_of("hiods-sim c --json --set device.model=hdd --set device.raid5.disks=4 --set "
                "device.raid5.fail_at=0 --set device.raid5.min_rebuild_rate=70MB/s"),
        "tail");
    ck_assert(number_in(tail, "episode_requests") > 1 && number_in(tail, "episode_s") >= 0.01);
    tail = json_object_get(json_of("hiods-sim c --json --set cpu.dedup_handover=50ms"), "tail");
    assert_exactly(number_in(tail, "episode_requests"), 1);
}

/* A hard disk has no random latencies, so on a trace only the jitter tells the seeds apart. */
TEST(the_further_seeds_differ_even_where_the_device_is_not_random)
{
    output_of("hiods-sim explain " RUN
              "--set device.model=hdd; hiods-sim plot --study 1 --figure causes");
    ck_assert_str_eq(stored("SELECT count(DISTINCT latency_mean_us) FROM runs WHERE parameters ->> "
                            "'change' = '(as given)' AND parameters ->> 'kind' != 'held_inline'"),
                     "6");
}
