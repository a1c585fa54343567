/* Sequences worked by hand from Listing 4.1 and section 4.3 of the thesis. */
#include "tests/support/test.h"

#include "control/controller.h"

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
static char second_with(struct controller *controller, int count, int stressed, double goal)
{
    int64_t end_ns = controller->period_start_ns + SECOND;
    for (int at = 0; at < count; at++) {
        int64_t entry_ns =
            at < stressed ? end_ns - 500 * MILLISECOND : controller->last_exit_ns + 3 * MILLISECOND;
        if (at == 0)
            controller->last_exit_ns = entry_ns;
        controller_observe(controller, entry_ns, entry_ns, entry_ns + 10 * MICROSECOND, 1);
    }
    controller_evaluate(controller, end_ns, goal);
    return controller_mode(controller) == MODE_INLINE ? 'i' : 'o';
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
    struct controller controller;
    char modes[16] = {0};
    controller_init(&controller, config_of("{}"), MODE_INLINE, true);
    for (size_t at = 0; sequences[_i][0][at]; at++) {
        char kind = sequences[_i][0][at];
        int stressed = kind == 'J' ? 90 : kind == 'C' ? 89 : 100;
        double goal = kind == 'A' ? 100 : kind == 'N' ? NAN : 101;
        modes[at] = second_with(&controller, kind == 'I' ? 0 : 100, stressed, goal);
    }
    ck_assert_str_eq(modes, sequences[_i][1]);
}

TEST(a_lone_burst_early_in_the_period_is_not_stress)
{
    struct controller controller;
    controller_init(&controller, config_of("{'controller': {'to_offline_after': 1}}"), MODE_INLINE,
                    true);
    controller_observe(&controller, 0, 0, 10, 100);
    ck_assert(!controller_evaluate(&controller, SECOND + 11, 1000));
    controller_observe(&controller, 2 * SECOND, 2 * SECOND, 2 * SECOND + 10, 100);
    ck_assert(controller_evaluate(&controller, 3 * SECOND + 10, 1000));
}

TEST(the_delay_applies_offline_only_and_is_never_negative)
{
    struct controller controller;
    controller_init(&controller, config_of("{}"), MODE_INLINE, true);
    second_with(&controller, 100, 100, 1100);
    second_with(&controller, 100, 100, 1100);
    ck_assert_int_eq(controller.delay_ns, 0);
    second_with(&controller, 100, 100, 1100);
    ck_assert_int_eq(controller.delay_ns, 5000 + 150 + 250);
    second_with(&controller, 100, 100, 50); /* -250 + 142.5 - 262.5 */
    ck_assert_int_eq(controller.delay_ns, 0);
    second_with(&controller, 0, 0, 1000);
    second_with(&controller, 0, 0, 1000);
    ck_assert_int_gt(controller.delay_ns, 0);
    ck_assert_int_eq(second_with(&controller, 0, 0, 1000), 'i');
    ck_assert_int_eq(controller.delay_ns, 0);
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
    enum dedup_mode mode;
    double iops, serving, demand;
    bool changes;
} utilisations[] = {
    {MODE_INLINE, 900, 0.95, 0.95, true},  {MODE_INLINE, 900, 0.5, 0.95, true},
    {MODE_INLINE, 900, 0.5, 0.5, false},   {MODE_INLINE, 985, 1, 1, false},
    {MODE_OFFLINE, 1000, 0.2, 0.2, true},  {MODE_OFFLINE, 1000, 0.5, 0.5, false},
    {MODE_OFFLINE, 900, 0.4, 0.95, false}, {MODE_OFFLINE, 0, 0, 0, true},
};

/* Every request follows closely on the last, so the thesis's rule would always see stress. */
TEST_EACH(the_utilisation_detector_follows_its_rule, COUNT_OF(utilisations))
{
    struct switch_options options;
    struct mode_switch mode_switch;
    config_read(
        config_of("{'controller': {'stress': {'detector': 'utilisation'}, 'tolerance': 0.02,"
                  "'to_offline_after': 1, 'to_inline_after': 1}}"),
        switch_options, &options);
    options.initial_mode = utilisations[_i].mode;
    mode_switch_init(&mode_switch, &options);
    struct measurement measurement = {utilisations[_i].iops,  1000, 1, 0, utilisations[_i].serving,
                                      utilisations[_i].demand};
    ck_assert(mode_switch_update(&mode_switch, &measurement) == utilisations[_i].changes);
}
