#include "study/flat/obstacles.h"

#include "dedup/scheme.h"
#include "engine/control_setup.h"

#include <math.h>
#include <string.h>

/* A controller needs a few periods to switch, and several more to act. */
enum { FEWEST_PERIODS = 10, WANTED_PERIODS = 20 };
/* A goal of more than this many times the throughput presses no harder. */
enum { HARDEST_GOAL = 20 };

/* Returns the largest number of the series 1, 2, 5, 10, 20 and so on that is at most `number`. */
static double round_down(double number)
{
    double decade = pow(10, floor(log10(number) + 1e-9)), lead = number / decade + 1e-9;
    return decade * (lead >= 5 ? 5 : lead >= 2 ? 2 : 1);
}

/* Returns the smallest number of that series that is above `number`. */
static double next_above(double number)
{
    return round_down(2.5 * round_down(number));
}

static void set_text(json_t *settings, const char *key, const char *text)
{
    json_object_set_new(settings, key, json_string(text));
}

static void set_number(const struct observed *run, json_t *settings, const char *key, double number)
{
    json_t *text = option_setting(config_option(run->config, key, &(struct error){0}), number);
    json_object_set_new(settings, key, text);
}

static double setting(const struct observed *run, const char *key)
{
    return json_is_null(config_value(run->config, key)) ? NAN : config_number(run->config, key);
}

static bool is_controlled(const struct observed *run)
{
    return scheme_type_of(run->config)->timing == DEDUPS_AS_CONTROLLED;
}

/* Most obstacles are read from the thesis's rules, and so apply only under its controller. */
static bool has_pid(const struct observed *run)
{
    return !*key_need_in_run(run->config, "controller.pid.kp", run->workload).text;
}

static bool is_unused(const struct observed *run, const char *key, struct prose *clause)
{
    struct key_need need = key_need_in_run(run->config, key, run->workload);
    if (*need.text)
        say(clause, "%s is not used %s", key, need.text);
    return *need.text;
}

static void put_to_use(const struct observed *run, const char *key, json_t *settings)
{
    struct key_need need = key_need_in_run(run->config, key, run->workload);
    char *value = strchr(need.setting, '=');
    if (value) {
        *value++ = '\0';
        set_text(settings, need.setting, value);
    }
}

static bool is_unpaced(const struct observed *run, const char *key, struct prose *clause)
{
    (void)key;
    say(clause, "background.mode is %s, so the PID does not pace the job",
        json_string_value(config_value(run->config, "background.mode")));
    return has_pid(run) &&
           controller_options_of(run->config).background_mode != HIODS_BACKGROUND_PACED;
}

static void pace(const struct observed *run, const char *key, json_t *settings)
{
    (void)run, (void)key;
    set_text(settings, "background.mode", "pid");
}

static bool has_other_job(const struct observed *run, const char *key, struct prose *clause)
{
    const struct scheme_type *scheme = scheme_type_of(run->config);
    (void)key;
    say(clause, "the PID paces a job only in offline mode, which %s does not have", scheme->name);
    return has_pid(run) && !is_controlled(run) && scheme_dedups_inline(scheme);
}

static bool job_is_not_called(const struct observed *run, const char *key, struct prose *clause)
{
    const struct scheme_type *scheme = scheme_type_of(run->config);
    (void)key;
    say(clause, "%s starts its job by a rule of its own, and did not before the workload ended",
        scheme->name);
    return has_pid(run) && scheme->job->call && run->pacing.steps == 0;
}

static void use_hiods(const struct observed *run, const char *key, json_t *settings)
{
    (void)run, (void)key;
    set_text(settings, "scheme", "hiods");
}

static bool lacks_goal(const struct observed *run, const char *key, struct prose *clause)
{
    (void)key;
    say(clause, "the run has no goal of throughput for the controller to steer by");
    return has_pid(run) && isnan(run->summary.under_goal_share);
}

/* An open loop is played faster, until its requests all but arrive at once. A closed loop, or one
 * with a goal of its own, gets a higher goal. */
static void press_harder(const struct observed *run, const char *key, json_t *settings)
{
    const struct summary *summary = &run->summary;
    double goal = setting(run, "controller.target_iops");
    (void)key;
    if (run->is_open_loop && summary->max_lag_s < 0.9 * summary->sim_seconds)
        set_number(run, settings, "replay.speedup", next_above(setting(run, "replay.speedup")));
    if ((!run->is_open_loop || !isnan(goal)) && summary->iops > 0 &&
        !(goal > HARDEST_GOAL * summary->iops))
        set_number(run, settings, "controller.target_iops", next_above(fmax(goal, summary->iops)));
}

static bool is_too_short(const struct observed *run, const char *key, struct prose *clause)
{
    (void)key;
    say(clause, "the run lasts %s, which is too few of the controller's periods of %s",
        TIME_TEXT(1e9 * run->summary.sim_seconds), TIME_TEXT(setting(run, "controller.period")));
    return has_pid(run) && run->pacing.periods < FEWEST_PERIODS &&
           run->pacing.offline_periods < FEWEST_PERIODS / 2;
}

static void shorten_period(const struct observed *run, const char *key, json_t *settings)
{
    (void)key;
    set_number(run, settings, "controller.period",
               round_down(fmax(1, 1e9 * run->summary.sim_seconds / WANTED_PERIODS)));
}

static bool stays_inline(const struct observed *run, const char *key, struct prose *clause)
{
    (void)key;
    say(clause,
        "the load never took the engine out of inline mode, which needs %.0f periods in a row "
        "under stress and below the goal",
        setting(run, "controller.to_offline_after"));
    return has_pid(run) && is_controlled(run) && run->pacing.offline_periods == 0 &&
           run->pacing.offline_steps == 0;
}

static bool sleeps(const struct observed *run, const char *key, struct prose *clause)
{
    const struct pacing_counts *pacing = &run->pacing;
    double sleep_ns = setting(run, "background.sleep"), run_ns = 1e9 * run->summary.sim_seconds;
    (void)key;
    if (!has_pid(run) || scheme_type_of(run->config)->job->call ||
        controller_options_of(run->config).background_mode == HIODS_BACKGROUND_OFF)
        return false;
    if (pacing->steps == 0 && sleep_ns >= run_ns) {
        say(clause,
            "the background job slept through the run: it sleeps for %s (background.sleep), and "
            "the run lasts %s",
            TIME_TEXT(sleep_ns), TIME_TEXT(run_ns));
        return true;
    }
    say(clause,
        "the background job was asleep in %s of the %s offline periods that had a backlog, since "
        "it sleeps for %s (background.sleep)",
        COUNT_TEXT((double)pacing->asleep_periods), COUNT_TEXT((double)pacing->backlog_periods),
        TIME_TEXT(sleep_ns));
    return 2 * pacing->asleep_periods > pacing->backlog_periods;
}

static void wake_sooner(const struct observed *run, const char *key, json_t *settings)
{
    double sleep_ns = setting(run, "background.sleep"),
           period_ns = setting(run, "controller.period");
    (void)key;
    set_number(run, settings, "background.sleep",
               sleep_ns > period_ns ? period_ns : round_down(sleep_ns / 10));
}

static bool lacks_backlog(const struct observed *run, const char *key, struct prose *clause)
{
    (void)key;
    say(clause, "there was no backlog for the job, since %s",
        run->summary.blocks_written > 0 ? "no block was written in offline mode"
                                        : "the workload writes nothing");
    return has_pid(run) && run->summary.peak_dirty_blocks == 0 &&
           (run->pacing.offline_periods > 0 || run->summary.blocks_written == 0);
}

static bool needs_no_delay(const struct observed *run, const char *key, struct prose *clause)
{
    (void)key;
    say(clause,
        "the PID never asked for a pause, since the engine kept to the goal in offline mode");
    return has_pid(run) && run->pacing.offline_periods > 0 && run->pacing.delayed_periods == 0 &&
           !isnan(run->summary.under_goal_share) &&
           controller_options_of(run->config).background_mode == HIODS_BACKGROUND_PACED;
}

/* Returns the key of the limit at which the delay always stood, or NULL. */
static const char *binding_limit(const struct observed *run)
{
    const struct pacing_counts *pacing = &run->pacing;
    if (pacing->most_delay_ns == 0 || pacing->least_delay_ns != pacing->most_delay_ns)
        return NULL;
    return (double)pacing->most_delay_ns == setting(run, "controller.pid.max_delay")
               ? "controller.pid.max_delay"
           : (double)pacing->most_delay_ns == setting(run, "controller.pid.min_delay")
               ? "controller.pid.min_delay"
               : NULL;
}

static bool is_at_limit(const struct observed *run, const char *key, struct prose *clause)
{
    (void)key;
    if (binding_limit(run))
        say(clause, "the PID's delay always stood at its limit, %s", binding_limit(run));
    return has_pid(run) && binding_limit(run);
}

static void lift_limit(const struct observed *run, const char *key, json_t *settings)
{
    (void)key;
    set_text(settings, binding_limit(run), strstr(binding_limit(run), "max") ? "null" : "0");
}

static bool has_coarse_pauses(const struct observed *run, const char *key, struct prose *clause)
{
    (void)key;
    say(clause,
        "the granularity of a pause hid the gains: %.0f%% of the job's pauses were shorter than "
        "the %s by which any sleep overshoots (cpu.sleep_overshoot)",
        100 * (double)run->pacing.short_pauses / fmax(1, (double)run->pacing.pauses),
        TIME_TEXT(setting(run, "cpu.sleep_overshoot")));
    return has_pid(run) && 2 * run->pacing.short_pauses > run->pacing.pauses &&
           !json_is_true(config_value(run->config, "controller.pid.carry"));
}

static void carry(const struct observed *run, const char *key, json_t *settings)
{
    (void)run, (void)key;
    set_text(settings, "controller.pid.carry", "true");
}

static bool has_long_pauses(const struct observed *run, const char *key, struct prose *clause)
{
    (void)key;
    say(clause, "the PID asks for a pause of %s, which outlasts the run",
        TIME_TEXT((double)run->pacing.most_delay_ns));
    return has_pid(run) && to_seconds(run->pacing.most_delay_ns) > run->summary.sim_seconds;
}

/* The derivative grows as the period shrinks, so its term is the first suspect. */
static void shorten_pauses(const struct observed *run, const char *key, json_t *settings)
{
    if (setting(run, "controller.pid.kd") > 0 && strcmp(key, "controller.pid.kd") != 0)
        set_text(settings, "controller.pid.kd", "0");
    else
        set_number(run, settings, "controller.pid.max_delay", setting(run, "controller.period"));
}

static bool may_be_outweighed(const struct observed *run, const char *key, struct prose *clause)
{
    say(clause, "the other gains outweigh %s", key);
    return has_pid(run) && run->pacing.pauses > 0;
}

/* The search drops the step for a gain that is itself swept. */
static void zero_gains(const struct observed *run, const char *key, json_t *settings)
{
    (void)run, (void)key;
    set_text(settings, "controller.pid.kp", "0");
    set_text(settings, "controller.pid.ki", "0");
    set_text(settings, "controller.pid.kd", "0");
}

static bool lacks_reads(const struct observed *run, const char *key, struct prose *clause)
{
    (void)key;
    say(clause, "the workload has no reads");
    return run->summary.blocks_read == 0;
}

static bool lacks_flushes(const struct observed *run, const char *key, struct prose *clause)
{
    (void)key;
    say(clause, "the workload has no flushes");
    return run->summary.flushes == 0;
}

static bool may_be_too_light(const struct observed *run, const char *key, struct prose *clause)
{
    (void)run, (void)key;
    say(clause, "the load is too light");
    return true;
}

static bool may_be_held_offline(const struct observed *run, const char *key, struct prose *clause)
{
    (void)key;
    say(clause, "the engine spends too little time in offline mode");
    return has_pid(run) && is_controlled(run);
}

static void hold_offline(const struct observed *run, const char *key, json_t *settings)
{
    (void)key;
    set_text(settings, "controller.initial_mode", "offline");
    set_number(run, settings, "controller.to_inline_after", INFINITY);
}

static bool job_is_idle(const struct observed *run, const char *key, struct prose *clause)
{
    (void)key;
    say(clause, "the background job takes no step before the workload ends");
    return has_pid(run) && run->pacing.steps == 0 && run->summary.blocks_written > 0;
}

static void start_job(const struct observed *run, const char *key, json_t *settings)
{
    (void)key;
    set_number(run, settings, "background.sleep",
               round_down(fmax(1, 1e9 * run->summary.sim_seconds / 100)));
    if (is_controlled(run))
        set_text(settings, "controller.initial_mode", "offline");
}

#define PID "controller.pid.*"
#define CONTROLLER "!controller.target_latency", "controller.*", "background.*"

const struct obstacle obstacles[] = {
    {"unused", {"*"}, .is_total = true, .is_in = is_unused, .remove = put_to_use},
    {"not_paced", {PID}, .is_total = true, .is_in = is_unpaced, .remove = pace},
    {"no_offline_mode", {PID}, .is_total = true, .is_in = has_other_job, .remove = use_hiods},
    {"job_not_started", {PID}, .is_total = true, .is_in = job_is_not_called, .remove = use_hiods},
    {"no_goal",
     {CONTROLLER},
     .is_total = true,
     .later_clause = "the run has no goal of throughput",
     .is_in = lacks_goal,
     .remove = press_harder},
    {"stayed_inline",
     {CONTROLLER},
     .is_total = true,
     .later_clause = "the load does not take the engine out of inline mode",
     .is_in = stays_inline,
     .remove = press_harder},
    {"too_short",
     {CONTROLLER},
     .later_clause = "the run is too short for the controller's period",
     .is_in = is_too_short,
     .remove = shorten_period},
    {"job_asleep",
     {PID, "background.*"},
     .later_clause = "the background job sleeps through its backlog",
     .is_in = sleeps,
     .remove = wake_sooner},
    {"no_backlog", {PID, "background.*"}, .is_total = true, .is_in = lacks_backlog},
    {"no_delay",
     {PID},
     .later_clause = "the PID asks for no pause",
     .is_in = needs_no_delay,
     .remove = press_harder},
    {"delay_at_limit",
     {"controller.pid.k?"},
     .is_certain = true,
     .is_in = is_at_limit,
     .remove = lift_limit},
    {"coarse_pauses",
     {"controller.pid.k?"},
     .later_clause = "the granularity of a pause hides the gains, since any sleep overshoots",
     .is_in = has_coarse_pauses,
     .remove = carry},
    {"long_pauses",
     {"controller.pid.k?"},
     .later_clause = "the PID's pauses outlast the run",
     .is_in = has_long_pauses,
     .remove = shorten_pauses},
    {"no_reads", {"*[._]read", "*[._]read_*"}, .is_in = lacks_reads},
    {"no_flushes",
     {"cpu.submit_flush", "metadata.leveldb.sync", "device.*.flush_*"},
     .is_in = lacks_flushes},
    {"outweighed",
     {"controller.pid.k?"},
     .is_last_resort = true,
     .is_in = may_be_outweighed,
     .remove = zero_gains},
    {"light_load",
     {"*"},
     .is_last_resort = true,
     .is_in = may_be_too_light,
     .remove = press_harder},
    {"seldom_offline",
     {PID, "background.*"},
     .is_last_resort = true,
     .is_in = may_be_held_offline,
     .remove = hold_offline},
    {0},
};

const struct obstacle obstacles_of_job[] = {
    {"unused", {"*"}, .is_total = true, .is_in = is_unused, .remove = put_to_use},
    {"job_idle", {"*"}, .is_last_resort = true, .is_in = job_is_idle, .remove = start_job},
    {"seldom_offline",
     {"*"},
     .is_last_resort = true,
     .is_in = may_be_held_offline,
     .remove = hold_offline},
    {0},
};
