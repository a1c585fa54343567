/* The advice of the studies that search for settings: `sweep` and `tune`. */
#include "results/conclusions/conclusions.h"

#include "results/result.h"

#include <math.h>

/* A search for reasons has tested what this only suspects. */
static void say_coarse_pauses(struct prose *prose, struct coarse_pauses pauses,
                              const struct flatness *flatness)
{
    if (pauses.share > 0.5 && !(flatness && flatness->is_explained))
        say(prose,
            " The granularity of a pause decides these results more than the gains do: %.0f%% of "
            "the "
            "PID's pauses were shorter than the %s by which any sleep overshoots "
            "(cpu.sleep_overshoot), and their mean was %s. Set controller.pid.carry=true to see "
            "what the gains do.",
            100 * pauses.share, TIME_TEXT(pauses.overshoot_ns), TIME_TEXT(pauses.mean_ns));
}

static void say_what_intervals_cover(struct prose *prose, const struct best_point *best)
{
    if (best->repeats_are_alike) {
        say(prose,
            " The %.0f repeats gave the same results, so the intervals show nothing; add --jitter "
            "or --draw.",
            best->repeats);
        return;
    }
    say(prose,
        " Each ci95 is the 95%% confidence interval of the mean of %.0f repeats. They differ in %s",
        best->repeats,
        best->replays_trace ? "the seed, which on a trace varies only the device's random latencies"
                            : "the seed of the workload");
    if (best->jitter_ns > 0)
        say(prose, "; in arrivals, moved by up to %s", TIME_TEXT(best->jitter_ns));
    if (best->draw_percent > 0)
        say(prose,
            "; and in the hardware's times and rates, drawn with a median error of %.2g%%. "
            "It does not cover what the models leave out.",
            best->draw_percent);
    else
        say(prose, ". It does not cover the models' errors: add %s--draw for those of the fit.",
            best->jitter_ns > 0 ? "" : "--jitter for arrivals and ");
}

static void say_which_point(struct prose *prose, const struct best_point *best)
{
    if (isnan(best->met_share))
        say(prose, "There is no goal. The %s is ",
            best->metric ? "best point" : "point that saves most");
    else if (best->met_share == 1)
        say(prose, "%.0f of %.0f points meet the goal. The best is ", best->points_meeting,
            best->points);
    else
        say(prose, "No point meets the goal. The %s is ",
            best->metric && best->shortfall_ops > best->least_shortfall_ops ? "best" : "nearest");
    say(prose, "%s (run %.0f)", best->setting ? best->setting : "the config as given", best->run);
    if (best->ties > 0)
        say(prose, ", which ties with %.0f more", best->ties);
}

struct prose sweep_answer(const struct best_point *best)
{
    struct prose prose = {0};
    if (!best)
        return (struct prose){"No point has finished."};
    say(&prose, "%s", best->flatness ? best->flatness->verdict.text : "");
    bool is_flat = best->flatness && best->flatness->has_idle_keys && !best->setting;
    if (is_flat)
        say(&prose, "Every point gives the same result%s",
            isnan(best->met_share) ? ""
            : best->met_share == 1 ? ", and meets the goal"
                                   : ", and misses the goal");
    else
        say_which_point(&prose, best);
    say(&prose, ": %s saved on average", SIZE_TEXT(best->saved_bytes));
    if (!isnan(best->p99_ns))
        say(&prose, ", p99 %s", TIME_TEXT(best->p99_ns));
    if (best->met_share < 1 && best->shortfall_ops > 0)
        say(&prose, ", a shortfall of %s requests", COUNT_TEXT(best->shortfall_ops));
    if (best->missed_because)
        say(&prose, "; %s", best->missed_because);
    say(&prose, ".");
    if (best->metric && !is_flat)
        say(&prose, " Of the points%s, it has the %s %s: %s.",
            best->met_share == 1 ? " that meet the goal" : "",
            best->metric->better == LOWER ? "lowest" : "highest", best->metric->key,
            quantity_rounded(best->figure, DIMENSION_NONE).text);
    if (best->metric && best->met_share < 1 && best->shortfall_ops > best->least_shortfall_ops)
        say(&prose, " Another point comes closer to the goal, with a shortfall of %s.",
            COUNT_TEXT(best->least_shortfall_ops));
    say_drain(&prose, best->drained_bytes, best->final_saved_bytes);
    if (best->fewest_requests < best->most_requests)
        say(&prose,
            " The points served from %s to %s requests, so their totals, such as shortfall, cannot "
            "be compared.",
            COUNT_TEXT(best->fewest_requests), COUNT_TEXT(best->most_requests));
    if (best->traces > 1)
        say(&prose,
            " A point here is one setting of the other keys, judged by its means over the %.0f "
            "traces.",
            best->traces);
    say_coarse_pauses(&prose, best->pauses, best->flatness);
    if (best->repeats > 1)
        say_what_intervals_cover(&prose, best);
    say(&prose, "%s", best->flatness ? best->flatness->remedy.text : "");
    return prose;
}

static void say_gain(struct prose *prose, const struct tuning_outcome *outcome)
{
    double before = outcome->given.unreclaimed_gib_s, after = outcome->best.unreclaimed_gib_s;
    say(prose, "%s%s. Unreclaimed space goes from %.6g to %.6g GiB s",
        outcome->is_allowed ? "Best: " : "Nothing tried keeps to the goal. Nearest: ",
        outcome->setting, before, after);
    if (before > 0)
        say(prose, " (%+.1f%%)", 100 * (after / before - 1));
    say(prose, ", and avoidable shortfall from %s to %s operations.",
        COUNT_TEXT(outcome->given.shortfall_ops), COUNT_TEXT(outcome->best.shortfall_ops));
}

struct prose tuning_answer(const struct tuning_outcome *outcome)
{
    struct prose prose = {0};
    if (!outcome)
        return (struct prose){"The search did not finish."};
    say(&prose, "%s", outcome->flatness ? outcome->flatness->verdict.text : "");
    if (outcome->given_is_best)
        say(&prose, "Nothing tried is better than the config as given.");
    else
        say_gain(&prose, outcome);
    say_drain(&prose, outcome->drained_bytes, outcome->final_saved_bytes);
    if (outcome->missed_because) {
        say(&prose, " It misses the goal: %s.", outcome->missed_because);
        say_main_cause(&prose, outcome->cause);
        say(&prose, "%s",
            outcome->uses_thesis_controller ? " Try controller.policy=adaptive too." : "");
    }
    say_coarse_pauses(&prose, outcome->pauses, outcome->flatness);
    if (!isnan(outcome->foresight.unreclaimed_gib_s))
        say(&prose,
            " A controller that knew the future, and put the goal first, would fall short by an "
            "estimated %s operations and leave %.3g GiB s. That is no bound, and a run can beat "
            "it.",
            COUNT_TEXT(outcome->foresight.shortfall_ops), outcome->foresight.unreclaimed_gib_s);
    say(&prose, "%s", outcome->flatness ? outcome->flatness->remedy.text : "");
    return prose;
}
