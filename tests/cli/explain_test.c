#include "tests/support/inputs.h"

#include "config/json_file.h"
#include "results/conclusions/conclusions.h"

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

TEST(the_advice_prefers_a_remedy_that_keeps_the_saving_and_doubts_it_where_it_should)
{
    struct change changes[] = {
        {"less", "--set a=1", NULL, true, GOAL_MET, 1e6, 0, 10, MIB},
        {"more", "--set b=1", NULL, true, GOAL_MISSED, 4e6, 0, 39, GIB},
        {"hashing", "--set c=1", "c", false, GOAL_MISSED, 5e6, 0, 40, MIB},
    };
    struct explanation explanation = {
        {2,
         {{"metadata", 0.8}, {"hash", 0.17}},
         {"compaction_stall", 0.5},
         0.3,
         2,
         0.02,
         0.5,
         MIB,
         9},
        {.goal = GOAL_MISSED, .p99_ns = 1e7, .mean_saved_percent = 40, .memory_bytes = MIB},
        changes,
        COUNT_OF(changes),
        4.9e6};
    ck_assert_str_eq(
        format("%s", explanation_answer(&explanation).text),
        "p99 is 10 ms. The slowest 1% of requests lose 80% of their time to the metadata store "
        "(mostly stalls for compaction) and 17% to hashing. "
        "For 30% of that time they queue behind other tenants. The slowest of all came 2 s into "
        "the run and took 20 ms, after 1 MiB had arrived in 500 ms (2 MiB a second). "
        "Of the parts, hashing matters most: twice as fast, it gives a p99 of 5 ms. The remedy "
        "that helps most is more (--set b=1): p99 falls to 4 ms, though the goal is still missed. "
        "The mean saving goes from 40.0% to 39.0%. It needs 1 GiB of memory in place of 1 MiB. "
        "These figures hang on parameters that were fitted or estimated, and not given by you: c. "
        "If hashing is really twice as fast, the remedy no longer helps (p99 4.9 ms, against 5 "
        "ms). `hiods-sim calibrate` measures them on your machine.");
    for (size_t at = 0; at < COUNT_OF(changes); at++)
        changes[at].fitted_keys = "device.hdd.rpm";
    assert_contains(format("%s", explanation_answer(&explanation).text), "does not measure them");
    explanation.count = 0;
    assert_contains(format("%s", explanation_answer(&explanation).text),
                    "No one part, made twice as fast, cuts p99 by 5%. No remedy");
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
