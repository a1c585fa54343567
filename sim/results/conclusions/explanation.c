/* What would help a slow run: the answer of `explain`. */
#include "results/conclusions/conclusions.h"

#include "results/causes.h"

#include <math.h>
#include <string.h>

/* A change helps if it leaves less than this share of p99, and harms if it adds as much. */
#define HELPFUL_RATIO 0.95
#define HARMFUL_RATIO 1.05
/* A remedy may give up this many percentage points of the saving, unless no other helps. */
#define SPARE_POINTS 2.0
/* A smaller change in throughput, memory or the time offline is not mentioned. */
#define NOTABLE_SHARE 0.02
#define MUCH_MORE_WEAR 1.1

static bool helps(const struct explanation *explanation, const struct change *change)
{
    return change->highest_ratio < HELPFUL_RATIO &&
           (change->goal == GOAL_MET || explanation->given.goal != GOAL_MET);
}

static bool harms(const struct change *change)
{
    return change->kind == CHANGE_PART && change->lowest_ratio > HARMFUL_RATIO;
}

/* Keeping the saving counts for most, and then meeting the goal. */
static int merit_of(const struct explanation *explanation, const struct change *change)
{
    bool loses_space =
        change->mean_saved_percent < explanation->given.mean_saved_percent - SPARE_POINTS;
    return change->kind == CHANGE_REMEDY ? 2 * !loses_space + (change->goal == GOAL_MET) : 0;
}

const struct change *best_change(const struct explanation *explanation, enum change_kind kind,
                                 bool may_be_risky)
{
    const struct change *best = NULL;
    for (const struct change *change = explanation->changes;
         change < explanation->changes + explanation->count; change++)
        if (change->kind == kind && (may_be_risky || !change->is_risky) &&
            helps(explanation, change) &&
            (!best || merit_of(explanation, change) > merit_of(explanation, best)))
            best = change;
    return best;
}

bool change_is_claimed(const struct explanation *explanation, const struct change *change)
{
    return harms(change) || change == best_change(explanation, CHANGE_PART, true) ||
           change == best_change(explanation, CHANGE_REMEDY, true) ||
           change == best_change(explanation, CHANGE_REMEDY, false);
}

static bool differs_notably(double one, double other)
{
    return fabs(one - other) > NOTABLE_SHARE * fmax(one, other);
}

bool part_may_mislead_controller(const struct explanation *explanation, const struct change *change)
{
    return harms(change) && explanation->can_be_held_inline &&
           differs_notably(change->offline_s, explanation->given.offline_s);
}

/* A setting may reach only part of an origin. Instant flushes, for one, leave a store's sync its
 * pages to write. */
static bool keeps_most_of(const char *key, const struct change *removal, const struct change *given)
{
    size_t origin = 0;
    while (strcmp(origin_names[origin].key, key) != 0)
        origin++;
    return 2 * removal->origin_ns[origin] > given->origin_ns[origin];
}

static void say_removal(struct prose *prose, const struct explanation *explanation)
{
    const char *first = explanation->slowness.origins->key;
    for (const struct change *change = explanation->changes;
         first && change < explanation->changes + explanation->count; change++) {
        if (change->kind != CHANGE_REMOVAL || strcmp(change->removed_origin, first) != 0)
            continue;
        if (keeps_most_of(first, change, &explanation->given)) {
            say(prose, " Most of the time on %s remains with %s, so p99 without it is not known.",
                change->what, change->settings);
            continue;
        }
        say(prose, " Without %s, p99 would be %s", change->what, TIME_TEXT(change->p99_ns));
        say(prose, "%s",
            change->highest_ratio < HELPFUL_RATIO ? "."
                                                  : ", so other delays would take its place.");
    }
}

/* Names the origin whose time grows most. */
static void say_what_grows(struct prose *prose, const struct change *given,
                           const struct change *part)
{
    size_t most = 0;
    for (size_t origin = 1; origin < ORIGINS; origin++)
        if (part->origin_ns[origin] - given->origin_ns[origin] >
            part->origin_ns[most] - given->origin_ns[most])
            most = origin;
    say(prose, " The slowest requests then lose more to %s: %s in place of %s.",
        origin_names[most].phrase, TIME_TEXT(part->origin_ns[most]),
        TIME_TEXT(given->origin_ns[most]));
}

static void say_harm(struct prose *prose, const struct explanation *explanation,
                     const struct change *part)
{
    const struct change *given = &explanation->given;
    say(prose, " Making %s twice as fast raises p99 to %s.", part->what, TIME_TEXT(part->p99_ns));
    if (part->p99_held_inline_ns < given->p99_held_inline_ns) {
        say(prose,
            " The controller is why: it then spends %s in offline mode in place of %s. With the "
            "mode held inline, the same change lowers p99 from %s to %s.",
            TIME_TEXT(1e9 * part->offline_s), TIME_TEXT(1e9 * given->offline_s),
            TIME_TEXT(given->p99_held_inline_ns), TIME_TEXT(part->p99_held_inline_ns));
        return;
    }
    if (part->iops > given->iops && differs_notably(part->iops, given->iops))
        say(prose,
            " Throughput rises from %s to %s requests a second, which loads the other parts more.",
            COUNT_TEXT(given->iops), COUNT_TEXT(part->iops));
    say_what_grows(prose, given, part);
}

static void say_noise(struct prose *prose, const struct explanation *explanation)
{
    for (const struct change *change = explanation->changes;
         change < explanation->changes + explanation->count; change++) {
        if (change->seeds > 1 && change->highest_ratio >= HELPFUL_RATIO && !harms(change))
            say(prose,
                " The effect of %s%s is within the noise: over %.0f seeds it changes p99 by "
                "%+.0f%% to %+.0f%%.",
                change->kind == CHANGE_PART ? "speeding up " : "", change->what, change->seeds,
                100 * (change->lowest_ratio - 1), 100 * (change->highest_ratio - 1));
    }
}

static void say_remedy(struct prose *prose, const char *lead, const struct change *given,
                       const struct change *remedy)
{
    say(prose, " %s is %s (%s): p99 falls to %s", lead, remedy->what, remedy->settings,
        TIME_TEXT(remedy->p99_ns));
    if (given->goal == GOAL_MISSED)
        say(prose, "%s",
            remedy->goal == GOAL_MET ? ", and the goal is met"
                                     : ", though the goal is still missed");
    say(prose, ".");
    if (remedy->seeds > 1)
        say(prose, " It cuts p99 by %.0f%% or more with each of %.0f seeds.",
            floor(100 * (1 - remedy->highest_ratio)), remedy->seeds);
    if (fabs(remedy->mean_saved_percent - given->mean_saved_percent) >= 0.1)
        say(prose, " The mean saving goes from %.1f%% to %.1f%%.", given->mean_saved_percent,
            remedy->mean_saved_percent);
    if (remedy->iops < given->iops && differs_notably(remedy->iops, given->iops))
        say(prose, " Throughput falls from %s to %s requests a second.", COUNT_TEXT(given->iops),
            COUNT_TEXT(remedy->iops));
    if (remedy->write_amplification > MUCH_MORE_WEAR * given->write_amplification)
        say(prose, " It wears the device more: write amplification goes from %.2f to %.2f.",
            given->write_amplification, remedy->write_amplification);
    if (remedy->memory_bytes > given->memory_bytes &&
        differs_notably(remedy->memory_bytes, given->memory_bytes))
        say(prose, " It needs %s of memory in place of %s.", SIZE_TEXT(remedy->memory_bytes),
            SIZE_TEXT(given->memory_bytes));
    if (remedy->cost)
        say(prose, " %s", remedy->cost);
}

static void say_remedies(struct prose *prose, const struct explanation *explanation)
{
    const struct change *best = best_change(explanation, CHANGE_REMEDY, true),
                        *safe = best_change(explanation, CHANGE_REMEDY, false);
    if (!best) {
        say(prose, " No remedy that was tried reliably cuts p99 by 5%%.");
        return;
    }
    say_remedy(prose, "The remedy that helps most", &explanation->given, best);
    if (!safe)
        say(prose, " No remedy without a risk to the data reliably cuts p99 by 5%%.");
    else if (safe != best)
        say_remedy(prose, "The best without a risk to the data", &explanation->given, safe);
}

static void say_what_was_fitted(struct prose *prose, const struct explanation *explanation,
                                const struct change *part)
{
    say(prose,
        " These figures hang on parameters that were fitted or estimated, and not given by you: "
        "%s.",
        part->fitted_keys);
    if (!isnan(explanation->p99_with_both_ns))
        say(prose,
            " If the speed of %s is really twice as high, the remedy that helps most %s (p99 %s, "
            "against %s).",
            part->what,
            explanation->p99_with_both_ns < HELPFUL_RATIO * part->p99_ns ? "still helps"
                                                                         : "no longer helps",
            TIME_TEXT(explanation->p99_with_both_ns), TIME_TEXT(part->p99_ns));
    bool can_calibrate =
        !strstr(part->fitted_keys, "device.hdd.") && !strstr(part->fitted_keys, "host.");
    say(prose, "%s",
        can_calibrate
            ? " `hiods-sim calibrate` measures them on your machine."
            : " `hiods-sim calibrate` does not measure them, so give your own with --set.");
}

struct prose explanation_answer(const struct explanation *explanation)
{
    const struct change *part = best_change(explanation, CHANGE_PART, true);
    struct prose prose = {0};
    if (isnan(explanation->given.p99_ns))
        return (struct prose){"The run did not finish, or has no reads or writes to explain."};
    say(&prose, "p99 is %s. %s", TIME_TEXT(explanation->given.p99_ns),
        slowness_causes(&explanation->slowness).text);
    say_removal(&prose, explanation);
    say(&prose, " %s", slowness_episode(&explanation->slowness).text);
    if (part)
        say(&prose,
            " Of the parts, the speed of %s matters most: twice as fast, it gives a p99 of %s.",
            part->what, TIME_TEXT(part->p99_ns));
    else
        say(&prose, " No one part, made twice as fast, reliably cuts p99 by 5%%.");
    for (size_t at = 0; at < explanation->count; at++)
        if (harms(&explanation->changes[at]))
            say_harm(&prose, explanation, &explanation->changes[at]);
    say_remedies(&prose, explanation);
    say_noise(&prose, explanation);
    if (part && part->fitted_keys)
        say_what_was_fitted(&prose, explanation, part);
    return prose;
}
