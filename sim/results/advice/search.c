/* The advice of the studies that search for settings: `sweep` and `tune`. */
#include "results/advice/advice.h"

#include <math.h>

static void say_idle_keys(struct prose *prose, const char *keys)
{
    if (keys)
        say(prose, "%s had no effect. ", keys);
}

static void say_which_point(struct prose *prose, const struct best_point *best)
{
    if (isnan(best->met_share))
        say(prose, "There is no goal. The point that saves most is ");
    else if (best->met_share == 1)
        say(prose, "%.0f of %.0f points meet the goal. The best is ", best->points_meeting,
            best->points);
    else
        say(prose, "No point meets the goal. The nearest is ");
    say(prose, "%s (run %.0f)", best->setting ? best->setting : "the config as given", best->run);
    if (best->ties > 0)
        say(prose, ", which ties with %.0f more", best->ties);
}

struct prose sweep_answer(const struct best_point *best)
{
    struct prose prose = {0};
    if (!best)
        return (struct prose){"No point has finished."};
    say_idle_keys(&prose, best->idle_keys);
    if (best->idle_keys && !best->setting)
        say(&prose, "Every point gives the same result%s",
            isnan(best->met_share) ? ""
            : best->met_share == 1 ? ", and meets the goal"
                                   : ", and misses the goal");
    else
        say_which_point(&prose, best);
    say(&prose, ": %s saved on average", SIZE_TEXT(best->saved_bytes));
    if (!isnan(best->p99_ns))
        say(&prose, ", p99 %s", TIME_TEXT(best->p99_ns));
    if (best->missed_because)
        say(&prose, "; %s", best->missed_because);
    say(&prose, ".");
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
    say_idle_keys(&prose, outcome->idle_keys);
    if (outcome->given_is_best)
        say(&prose, "Nothing tried is better than the config as given.");
    else
        say_gain(&prose, outcome);
    if (outcome->missed_because) {
        say(&prose, " It misses the goal: %s.", outcome->missed_because);
        say_main_cause(&prose, outcome->cause);
        say(&prose, "%s",
            outcome->uses_thesis_controller ? " Try controller.policy=adaptive too." : "");
    }
    double least_gib_s = outcome->bound.unreclaimed_gib_s;
    if (isnan(least_gib_s))
        return prose;
    say(&prose,
        " A controller that knew the future would leave about %.3g GiB s, and fall short by about "
        "%s operations",
        least_gib_s, COUNT_TEXT(outcome->bound.shortfall_ops));
    if (least_gib_s > 1e-6)
        say(&prose, "; the best run leaves %.2f times as much",
            outcome->best.unreclaimed_gib_s / least_gib_s);
    say(&prose, ".");
    return prose;
}
