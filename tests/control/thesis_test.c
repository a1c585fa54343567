/* Sequences worked by hand from Listing 4.1 and section 4.3 of the thesis. */
#include "tests/support/controllers.h"
#include "tests/support/inputs.h"

#include "control/thesis/mode_switch.h"
#include "control/thesis/pid.h"
#include "results/result.h"

TEST(the_pid_follows_the_listing)
{
    struct pid pid = {.options = {.kp = 5, .ki = 0.15, .kd = 0.25}};
    /* error 2000, integral 2000, derivative 2000 */
    assert_exactly(pid_update(&pid, 20000, 18000, 1), 10000 + 300 + 500);
    /* error 1000, integral 4000, derivative -500 */
    assert_exactly(pid_update(&pid, 20000, 19000, 2), 5000 + 600 - 125);
    /* error -3000, integral 2500, derivative -8000: there is no clamp */
    assert_exactly(pid_update(&pid, 20000, 23000, 0.5), -15000 + 375 - 2000);
    /* error 0, integral 2500, derivative 3000 */
    assert_exactly(pid_update(&pid, 20000, 20000, 1), 375 + 750);
}

/* One second with `count` requests of 10 us. The first `stressed` follow at once, and the rest
 * after exactly 3 ms, which is not under the limit. */
static char second_with(struct driven *driven, int count, int stressed, double goal)
{
    int64_t end_ns = driven->decision->next_tick_ns, entry_ns = end_ns - 500 * MILLISECOND;
    if (count > 0) /* This only marks the end of the gap before the first. */
        complete(driven, entry_ns, entry_ns, 0);
    for (int at = 0; at < count; at++) {
        entry_ns += at < stressed ? 0 : 3 * MILLISECOND + 10 * MICROSECOND;
        complete(driven, entry_ns, entry_ns + 10 * MICROSECOND, 1);
    }
    return tick(driven, end_ns, goal)->mode == HIODS_INLINE ? 'i' : 'o';
}

/* Under stress and Below the goal, under stress and At it, Just 90% stressed, Calm (89%), Idle,
 * and under stress with No goal. */
static const char *const sequences[][2] = {
    {"BBB", "iio"},
    {"JJJ", "iio"},
    {"BBABBCBBIBB", "iiiiiiiiiii"},
    {"AAAANNNN", "iiiiiiii"},
    {"BBBAAAA", "iiooooo"},
    {"BBBCCACIC", "iiooooooi"},
    {"BBBIIIBBB", "iioooiiio"},
};

TEST_EACH(the_switch_follows_the_rule, COUNT_OF(sequences))
{
    struct driven driven = controller_with(NULL);
    char modes[16] = {0};
    for (size_t at = 0; sequences[_i][0][at]; at++) {
        char kind = sequences[_i][0][at];
        int stressed = kind == 'J' ? 90 : kind == 'C' ? 89 : 100;
        double goal = kind == 'A' ? 100 : kind == 'N' ? NAN : 101;
        modes[at] = second_with(&driven, kind == 'I' ? 0 : 100, stressed, goal);
    }
    ck_assert_str_eq(modes, sequences[_i][1]);
}

TEST(a_lone_burst_early_in_the_period_is_not_stress)
{
    struct driven driven = controller_with("controller.to_offline_after=1");
    complete(&driven, 0, 10, 100);
    ck_assert_ptr_null(tick(&driven, SECOND + 11, 1000)->reason);
    complete(&driven, 2 * SECOND, 2 * SECOND + 10, 100);
    assert_contains(tick(&driven, 3 * SECOND + 10, 1000)->reason, "under stress");
}

TEST(the_delay_applies_offline_only_and_is_never_negative)
{
    struct driven driven = controller_with(NULL);
    second_with(&driven, 100, 100, 1100);
    second_with(&driven, 100, 100, 1100);
    ck_assert_int_eq(driven.decision->delay_ns, 0);
    second_with(&driven, 100, 100, 1100);
    ck_assert_int_eq(driven.decision->delay_ns, 5000 + 150 + 250);
    second_with(&driven, 100, 100, 50); /* -250 + 142.5 - 262.5 */
    ck_assert_int_eq(driven.decision->delay_ns, 0);
    second_with(&driven, 0, 0, 1000);
    second_with(&driven, 0, 0, 1000);
    ck_assert_int_gt(driven.decision->delay_ns, 0);
    ck_assert_int_eq(second_with(&driven, 0, 0, 1000), 'i');
    ck_assert_int_eq(driven.decision->delay_ns, 0);
}

TEST(anti_windup_keeps_the_integral_within_the_clamp)
{
    struct pid pid = {.options = {.ki = 2, .anti_windup = true, .max_delay_ns = 1000}};
    assert_exactly(pid_update(&pid, 100, 900, 1), 0);   /* -800 is held at 0 */
    assert_exactly(pid_update(&pid, 100, 0, 1), 200);   /* so this acts at once */
    assert_exactly(pid_update(&pid, 9000, 0, 1), 1000); /* 9,100 is held at 500 */
    assert_exactly(pid_update(&pid, 100, 200, 1), 800);
    pid.options.min_delay_ns = 700;
    assert_exactly(pid_update(&pid, 100, 200, 1), 700);
}

/* With a time constant of 3 s, each 1 s step takes a quarter of the new slope. */
TEST(the_filter_spreads_a_step_in_the_derivative)
{
    struct pid pid = {.options = {.kd = 1, .derivative_filter_ns = 3 * SECOND}};
    assert_exactly(pid_update(&pid, 1600, 0, 1), 400);
    assert_exactly(pid_update(&pid, 1600, 0, 1), 300);
}

static const struct {
    enum hiods_mode mode;
    double iops, serving, demand;
    bool changes;
} utilisations[] = {
    {HIODS_INLINE, 900, 0.95, 0.95, true},  {HIODS_INLINE, 900, 0.5, 0.95, true},
    {HIODS_INLINE, 900, 0.5, 0.5, false},   {HIODS_INLINE, 985, 1, 1, false},
    {HIODS_OFFLINE, 1000, 0.2, 0.2, true},  {HIODS_OFFLINE, 1000, 0.5, 0.5, false},
    {HIODS_OFFLINE, 900, 0.4, 0.95, false}, {HIODS_OFFLINE, 0, 0, 0, true},
};

/* Every request follows closely on the last, so the thesis's rule would always see stress. */
TEST_EACH(the_utilisation_detector_follows_its_rule, COUNT_OF(utilisations))
{
    struct mode_switch mode_switch = {.mode = utilisations[_i].mode,
                                      .options = {.detector = DETECTOR_UTILISATION,
                                                  .tolerance = 0.02,
                                                  .high_utilisation = 0.9,
                                                  .low_utilisation = 0.45,
                                                  .to_offline_after = 1,
                                                  .to_inline_after = 1}};
    struct measurement measurement = {utilisations[_i].iops,  1000, 1, 0, utilisations[_i].serving,
                                      utilisations[_i].demand};
    ck_assert(mode_switch_update(&mode_switch, &measurement) == utilisations[_i].changes);
}

/* With no load to serve, the job's steps of 7 us are spaced by the least delay, of 20 us. A sleep
 * overshoots by 250 us, which only a controller that carries takes off the later ones. */
TEST_EACH(carrying_makes_the_mean_pause_the_pids_delay, 2)
{
    const struct result *result = simulation(
        config_of("{'scheme': 'offline', " ROUND_COSTS ", 'cpu.sleep_overshoot': '250us', "
                  "'replay.queue_depth': 16, 'background.sleep': '1s', 'results.sample_period': "
                  "'100ms', 'controller': "
                  "{'period': '10ms', 'pid': {'kp': 0, 'ki': 0, 'kd': 0, 'min_delay': '20us', "
                  "'carry': %s}}, "
                  "'workload': {'content': 'unique', 'access': 'sequential', 'phases': [{'write': "
                  "'80MiB'}, "
                  "{'write': '8KiB', 'rate_iops': 1}]}}",
                  _i ? "true" : "false"),
        NULL);
    assert_near(result->samples[11].background_iops, 1e6 / (7 + 20 + (_i ? 0 : 250)), 0.01);
}
