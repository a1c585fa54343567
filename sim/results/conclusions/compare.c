#include "results/conclusions/conclusions.h"

#include <math.h>
#include <string.h>

/* Savings that differ by less than this many percentage points are a tie. */
#define LEAST_POINTS 0.1
/* A scheme with under half the best's p99 is worth a mention if it has this share of its saving. */
#define WORTHWHILE_SHARE 0.8

static const struct compared_scheme *plain_of(const struct comparison *comparison)
{
    for (size_t at = 0; at < comparison->count; at++)
        if (comparison->schemes[at].is_plain)
            return &comparison->schemes[at];
    return NULL;
}

static const struct compared_scheme *first_saver(const struct comparison *comparison,
                                                 enum goal_outcome goal)
{
    for (size_t at = 0; at < comparison->count; at++)
        if (comparison->schemes[at].goal == goal &&
            comparison->schemes[at].mean_saved_percent >= LEAST_POINTS)
            return &comparison->schemes[at];
    return NULL;
}

/* Returns how many schemes tie for the first place. They lead the list. */
static size_t count_leaders(const struct comparison *comparison)
{
    const struct compared_scheme *best = comparison->schemes;
    size_t count = 1;
    while (count < comparison->count && best[count].goal == best->goal &&
           best[count].within_budget == best->within_budget &&
           best[count].points_behind < LEAST_POINTS)
        count++;
    return count;
}

static void say_none_meets_goal(struct prose *prose, const struct comparison *comparison)
{
    const struct compared_scheme *nearest = comparison->schemes, *plain = plain_of(comparison);
    say(prose, "No scheme meets the goal. %s comes nearest", nearest->name);
    if (nearest->missed_because)
        say(prose, " (%s)", nearest->missed_because);
    say(prose, ".");
    say_main_cause(prose, nearest->cause);
    if (plain && plain->goal == GOAL_MISSED)
        say(prose, " The hardware misses it with no deduplication too, so lower the load "
                   "(replay.speedup) or the goal before you choose a scheme.");
}

static void say_none_meets_goal_and_saves(struct prose *prose, const struct comparison *comparison)
{
    const struct compared_scheme *too_large = first_saver(comparison, GOAL_MET),
                                 *too_slow = first_saver(comparison, GOAL_MISSED);
    say(prose, "No scheme both meets the goal and saves space while the workload runs.");
    if (too_large) {
        say(prose,
            " %s would, and saves %.1f%% on average, but needs %s of memory, which is over the "
            "budget (metadata.cache).",
            too_large->name, too_large->mean_saved_percent, SIZE_TEXT(too_large->memory_bytes));
    } else if (too_slow) {
        say(prose, " %s comes nearest: it saves %.1f%% on average", too_slow->name,
            too_slow->mean_saved_percent);
        if (too_slow->missed_because)
            say(prose, ", but %s", too_slow->missed_because);
        say(prose, ".");
        say_main_cause(prose, too_slow->cause);
        say(prose, " To see what would help, run `hiods-sim explain` with --set scheme=%s%s.",
            too_slow->name, comparison->shares_backend ? " --set metadata.tables=in-backend" : "");
    }
}

static void say_faster_alternative(struct prose *prose, const struct comparison *comparison)
{
    const struct compared_scheme *best = comparison->schemes, *fastest = NULL;
    for (const struct compared_scheme *other = best; other < best + comparison->count; other++)
        if (other->goal != GOAL_MISSED && other->within_budget &&
            other->points_behind >= LEAST_POINTS &&
            other->mean_saved_percent >= WORTHWHILE_SHARE * best->mean_saved_percent &&
            other->p99_ns < (fastest ? fastest->p99_ns : best->p99_ns / 2))
            fastest = other;
    if (fastest)
        say(prose, " %s saves %.1f points less, with a p99 of %s.", fastest->name,
            fastest->points_behind, TIME_TEXT(fastest->p99_ns));
}

/* Names the schemes that save more than the best one, and what rules them out. */
static void say_ruled_out(struct prose *prose, const struct comparison *comparison)
{
    const struct compared_scheme *best = comparison->schemes;
    for (const struct compared_scheme *other = best; other < best + comparison->count; other++) {
        if (other->mean_saved_percent < best->mean_saved_percent + LEAST_POINTS)
            continue;
        say(prose, " %s saves %.1f%%, but ", other->name, other->mean_saved_percent);
        if (other->goal == GOAL_MISSED)
            say(prose, "misses the goal (%s).",
                other->missed_because ? other->missed_because : "too slow");
        else
            say(prose, "needs %s of memory, which is over the budget (metadata.cache).",
                SIZE_TEXT(other->memory_bytes));
    }
}

static void say_none_fits(struct prose *prose, const struct comparison *comparison)
{
    const struct compared_scheme *best = comparison->schemes, *least = best;
    for (const struct compared_scheme *other = best; other < best + comparison->count; other++)
        if (other->goal == best->goal && other->memory_bytes < least->memory_bytes)
            least = other;
    say(prose,
        "Every scheme%s is over the memory budget (metadata.cache). %s needs least, %s, and saves "
        "%.1f%%.",
        best->goal == GOAL_MET ? " that meets the goal" : "", least->name,
        SIZE_TEXT(least->memory_bytes), least->mean_saved_percent);
}

static const char *field_of(const struct comparison *comparison)
{
    bool all_fit = true;
    for (size_t at = 0; at < comparison->count; at++)
        all_fit &= comparison->schemes[at].within_budget;
    if (comparison->schemes->goal == GOAL_NONE)
        return all_fit ? "" : " of the schemes that fit the memory budget";
    return all_fit ? " of the schemes that meet the goal"
                   : " of the schemes that meet the goal and fit the memory budget";
}

static void say_best(struct prose *prose, const struct comparison *comparison)
{
    const struct compared_scheme *best = comparison->schemes, *plain = plain_of(comparison);
    size_t leaders = count_leaders(comparison);
    for (size_t at = 0; at < leaders; at++)
        say(prose, "%s%s", at > 0 ? ", " : "", best[at].name);
    say(prose, "%s%s: %.1f%% of the space %s, with a peak of %s",
        leaders > 1 ? " tie for saving most" : " saves most", field_of(comparison),
        best->mean_saved_percent, comparison->is_scan ? "in the end" : "on average",
        SIZE_TEXT(best->peak_bytes));
    if (plain)
        say(prose, " against %s with no deduplication", SIZE_TEXT(plain->peak_bytes));
    if (leaders > 1 && !comparison->is_scan)
        say(prose, ". Of these, %s has the lowest mean latency", best->name);
    if (!isnan(best->p99_ns))
        say(prose, ". Its p99 is %s", TIME_TEXT(best->p99_ns));
    say(prose, ".");
    say_ruled_out(prose, comparison);
    say_faster_alternative(prose, comparison);
    if (plain && best->latency_mean_ns < plain->latency_mean_ns && best->placement &&
        plain->placement && strcmp(best->placement, plain->placement) != 0)
        say(prose,
            " In this simulation it is faster than %s, but part of that may come from its "
            "placement (%s, against %s) "
            "and not from deduplication.",
            plain->name, best->placement, plain->placement);
}

static void say_scan_saves_nothing(struct prose *prose, const struct comparison *comparison)
{
    say(prose, "No scheme that fits the memory budget saves space.");
    say_ruled_out(prose, comparison);
}

struct prose comparison_answer(const struct comparison *comparison)
{
    const struct compared_scheme *best = comparison->schemes;
    struct prose prose = {0};
    if (comparison->count == 0)
        return (struct prose){"No scheme finished."};
    if (best->goal == GOAL_MISSED)
        say_none_meets_goal(&prose, comparison);
    else if (!best->within_budget)
        say_none_fits(&prose, comparison);
    else if (best->mean_saved_percent >= LEAST_POINTS)
        say_best(&prose, comparison);
    else if (comparison->is_scan)
        say_scan_saves_nothing(&prose, comparison);
    else if (count_leaders(comparison) < comparison->count)
        say_none_meets_goal_and_saves(&prose, comparison);
    else
        say(&prose, "No scheme saves space while the workload runs.");
    if (comparison->is_scan)
        say(&prose, " A scan has no latency; `hiods-sim record` captures a workload that has. "
                    "`hiods-sim advise` weighs the systems that you can install.");
    else if (!isnan(comparison->bound_ns))
        say(&prose,
            " The goal bounds p99 at %s, which is twice that with no deduplication (%s) plus 1 ms; "
            "controller.target_latency sets your own.",
            TIME_TEXT(comparison->bound_ns), TIME_TEXT(comparison->plain_p99_ns));
    return prose;
}

struct prose comparison_verdict(const struct comparison *comparison, size_t at)
{
    const struct compared_scheme *scheme = &comparison->schemes[at];
    struct prose prose = {0};
    if (scheme->goal == GOAL_MISSED)
        say(&prose, "misses: %s", scheme->missed_because ? scheme->missed_because : "too slow");
    else if (!scheme->within_budget)
        say(&prose, "over the memory budget: %s", SIZE_TEXT(scheme->memory_bytes));
    else if (scheme->points_behind >= LEAST_POINTS)
        say(&prose, "saves %.1f points less", scheme->points_behind);
    else
        say(&prose, "%s",
            at == 0               ? "best"
            : comparison->is_scan ? "ties"
                                  : "ties, but is no faster");
    return prose;
}
