/* Runs that a study sets side by side get the same requests, and its best point is beaten by none.
 */
#include "tests/support/inputs.h"

#include "config/json_file.h"
#include "kernel/random.h"
#include "results/best_point.h"

#define SAMPLE "configs/starter.json $ROOT/traces/sample.fiu "

/* Eight lines at one time are one request to a scheme that joins them. */
TEST(a_sweep_over_schemes_gives_them_the_requests_that_compare_does)
{
    const char *trace = "";
    for (uint64_t block = 0; block < 16; block++)
        trace = format("%s%s", trace, fiu_line(1000 * (int)(block / 8), 'W', block, block));
    write_file("t", trace);
    output_of("echo {} > c; hiods-sim sweep c t --vary scheme=inline,idedup; hiods-sim compare c t "
              "--schemes inline,idedup;"
              "hiods-sim sweep c t --vary scheme=inline,idedup --set trace.join_gap=0; hiods-sim "
              "sweep c t --vary scheme=inline,native;"
              "hiods-sim explain c t --set scheme=idedup");
    ck_assert_str_eq(stored("SELECT group_concat(requests) FROM (SELECT DISTINCT study_id, "
                            "requests FROM runs ORDER BY 1)"),
                     "2,2,16,16,2");
    assert_contains(output_of("hiods-sim sweep c t --vary trace.join_gap=0,100us"),
                    "The points served from 2 to 16 requests, so their totals");
}

TEST(the_best_point_follows_the_metric_and_its_direction)
{
#define GRID "hiods-sim sweep " SAMPLE "--vary scheme=native,inline --json "
    assert_contains(text_at(json_of(GRID), "answer"), "The best is scheme=inline");
    const json_t *study =
        json_of(GRID "--metric requests --metric latency_mean_us --metric space_saved_gib");
    assert_contains(text_at(study, "answer"), "The best is scheme=native");
    assert_contains(text_at(study, "answer"), "it has the lowest latency_mean_us");
    assert_exactly(number_in(study, "best_run"),
                   number_in(json_array_get(json_object_get(study, "points"), 0), "run"));
    assert_contains(text_at(json_of(GRID "--metric dedup_ratio"), "answer"),
                    "it has the highest dedup_ratio");
    assert_contains(output_of("hiods-sim show --study 1"), "The best is scheme=inline");
}

TEST(the_goal_comes_before_the_metric_and_is_then_shown)
{
    const json_t *study =
        json_of("hiods-sim sweep " SAMPLE "--vary cpu.hash_rate.md5=1MB/s,1GB/s --vary "
                "scheme=native,inline --metric physical_blocks --json");
    assert_contains(text_at(study, "answer"), "The best is cpu.hash_rate.md5=1GB/s, scheme=inline");
    assert_exactly(number_in(json_array_get(json_object_get(study, "points"), 1), "goal_met"), 0);
}

TEST_EACH(no_point_beats_the_named_one_on_all_that_is_shown, 20)
{
    static const char *const keys[] = {"shortfall_ops", "unreclaimed_gib_s", "latency_p99_us",
                                       "iops"};
    gsl_rng *random = seeded(_i + 1);
    json_t *points = keep_json(json_array()), *shown = keep_json(json_array());
    for (size_t key = (size_t)_i % 3; key < COUNT_OF(keys); key++)
        json_array_append_new(shown, json_string(keys[key]));
    for (int point = 0; point < 12; point++) {
        json_t *row =
            json_pack("{si sf}", "goal_met", _i % 2, "saving_merit", gsl_rng_uniform(random));
        for (size_t key = 0; key < COUNT_OF(keys); key++)
            json_object_set_new(row, keys[key], json_real((double)random_below(random, 3)));
        json_array_append_new(points, row);
    }
    const json_t *best = choose_best_point(points, _i % 4 < 2 ? shown : NULL, shown, &(size_t){0});
    for (size_t at = 0; at < json_array_size(points); at++) {
        int better = 0, worse = 0;
        for (size_t key = (size_t)_i % 3; key < COUNT_OF(keys); key++) {
            double gain =
                (number_in(best, keys[key]) - number_in(json_array_get(points, at), keys[key])) *
                (key == 3 ? -1 : 1);
            better += gain > 0;
            worse += gain < 0;
        }
        ck_assert(better == 0 || worse > 0);
    }
}

TEST(without_a_metric_the_nearest_point_has_the_least_shortfall)
{
    json_t *points = keep_json(json_loads(
        json("[{'goal_met': 0, 'shortfall_ops': 9, 'latency_p99_us': 1, 'saving_merit': 2}, "
             "{'goal_met': 0, 'shortfall_ops': 8, 'latency_p99_us': 2, 'saving_merit': 1}]"),
        0, NULL));
    ck_assert_ptr_eq(choose_best_point(points, NULL, NULL, &(size_t){0}),
                     json_array_get(points, 1));
}

/* Six writes have one content. The job wakes between the second and the third, and next after the
 * last. */
TEST(a_summary_says_how_much_of_its_saving_came_only_in_the_drain)
{
    const char *trace = "";
    for (int block = 0; block < 6; block++)
        trace = format("%s%s", trace,
                       fiu_line(block < 2 ? block : 2500000 + block, 'W', 2 * (uint64_t)block, 7));
    write_file("t", trace);
    assert_contains(
        output_of("echo {} > c; hiods-sim c t --set scheme=offline --set background.sleep=1s"),
        "Of the 20 KiB saved in the end, 16 KiB came only in the final drain");
    assert_contains(output_of("hiods-sim sweep c t --set scheme=offline --repeat 2"),
                    "Of the 20 KiB saved in the end, all came only in the final drain");
    ck_assert_ptr_null(strstr(output_of("hiods-sim c t"), "drain"));
}

/* No run keeps to the goal, and all fall equally short. */
TEST(of_tunings_that_come_equally_near_the_one_with_less_unreclaimed_space_is_named)
{
    output_of("hiods-sim tune " SAMPLE "--vary cpu.threads=1:3 --no-remedy");
    stored("UPDATE runs SET shortfall_ops = iif(point = 1, 0, 999), unreclaimed_gib_s = 9 - point "
           "RETURNING 1");
    ck_assert_str_eq(stored("SELECT allowed || ' ' || point FROM tuning WHERE rank = 1"), "0 3");
}

/* Threads store a point's seeds in any order, which the swap of ids stands for. */
TEST(a_points_run_is_that_of_its_first_seed)
{
    output_of("hiods-sim sweep " SAMPLE "--repeat 2 -j 1");
    stored("UPDATE runs SET point = 1 - point RETURNING 1");
    const json_t *study = json_of("hiods-sim show --study 1 --json");
    assert_exactly(number_in(json_array_get(json_object_get(study, "points"), 0), "run"), 2);
    assert_exactly(number_in(study, "best_run"), 2);
    ck_assert_str_eq(stored("SELECT id FROM point_means"), "2");
}

TEST(a_saving_that_hardly_differs_is_a_tie_and_repeats_that_cannot_differ_are_called_so)
{
    const char *answer =
        output_of("hiods-sim sweep " SAMPLE "--set scheme=inline --set device.model=hdd --set "
                  "replay.speedup=0.1 --vary device.hdd.rpm=5400,15000 --repeat 2");
    assert_contains(answer, "The best is device.hdd.rpm=15000");
    assert_contains(answer, "The 2 repeats gave the same results");
}

TEST(a_point_that_wins_by_the_metric_alone_is_not_called_the_nearest)
{
    const char *answer =
        output_of("hiods-sim sweep " SAMPLE "--set replay.speedup=1000 --vary scheme=native,inline "
                  "--set cpu.request=50us --metric dedup_ratio");
    assert_contains(answer, "No point meets the goal. The best is scheme=inline");
    assert_contains(answer, "Another point comes closer to the goal");
}
