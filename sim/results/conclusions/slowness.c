/* Why a run is slow, and what would help: the sentences of a run's summary and of `explain`. */
#include "results/conclusions/conclusions.h"

#include "results/causes.h"

#include <math.h>
#include <string.h>

/* A cause with less than this share of the slowest requests' time is not named. */
#define LEAST_SHARE 0.05
/* A change that leaves more than this share of p99 is no real help. */
#define HELPFUL_RATIO 0.95
/* A remedy may give up this many percentage points of the saving, unless no other helps. */
#define SPARE_POINTS 2.0

void say_main_cause(struct prose *prose, struct named_share cause)
{
    if (cause.key)
        say(prose, " Its slowest requests lose %.0f%% of their time to %s.", 100 * cause.share,
            delay_phrase(cause.key, false));
}

struct prose slowness_causes(const struct slowness *slowness)
{
    struct prose prose = {0};
    size_t count = slowness->cause_count;
    while (count > 1 && slowness->causes[count - 1].share < LEAST_SHARE)
        count--;
    for (size_t at = 0; at < count; at++) {
        const struct named_share *cause = &slowness->causes[at];
        const char *phrase = delay_phrase(cause->key, false);
        const char *origin =
            at == 0 && slowness->origin.key ? delay_phrase(slowness->origin.key, true) : phrase;
        if (at == 0)
            say(&prose, "The slowest 1%% of requests lose %.0f%% of their time to %s",
                100 * cause->share, phrase);
        else
            say(&prose, "%s %.0f%% to %s", at + 1 == count ? " and" : ",", 100 * cause->share,
                phrase);
        if (strcmp(origin, phrase) != 0)
            say(&prose, " (%s%s)", slowness->origin.share < 0.9 * cause->share ? "mostly " : "",
                origin);
    }
    say(&prose, "%s", count > 0 ? "." : "");
    if (slowness->other_tenants_share >= 2 * LEAST_SHARE)
        say(&prose, " For %.0f%% of that time they queue behind other tenants.",
            100 * slowness->other_tenants_share);
    return prose;
}

struct prose slowness_episode(const struct slowness *slowness)
{
    struct prose prose = {0};
    say(&prose, "The slowest of all came %s into the run and took %s",
        TIME_TEXT(1e9 * slowness->worst_s), TIME_TEXT(1e9 * slowness->worst_latency_s));
    if (slowness->episode_requests < 2)
        say(&prose, ", with no others before it in the queue.");
    else if (slowness->episode_s > 0)
        say(&prose, ", after %s had arrived in %s (%s a second).",
            SIZE_TEXT(slowness->episode_bytes), TIME_TEXT(1e9 * slowness->episode_s),
            SIZE_TEXT(slowness->episode_bytes / slowness->episode_s));
    else
        say(&prose, ", when %s arrived at once.", SIZE_TEXT(slowness->episode_bytes));
    return prose;
}

static bool helps(const struct explanation *explanation, const struct change *change)
{
    return change->p99_ns < HELPFUL_RATIO * explanation->given.p99_ns &&
           (change->goal == GOAL_MET || explanation->given.goal != GOAL_MET);
}

static const struct change *first_that_helps(const struct explanation *explanation, bool is_remedy,
                                             double spare_points)
{
    for (const struct change *change = explanation->changes;
         change < explanation->changes + explanation->count; change++)
        if (change->is_remedy == is_remedy && helps(explanation, change) &&
            !(change->mean_saved_percent < explanation->given.mean_saved_percent - spare_points))
            return change;
    return NULL;
}

const struct change *best_change(const struct explanation *explanation, bool is_remedy)
{
    const struct change *keeps_space =
        is_remedy ? first_that_helps(explanation, true, SPARE_POINTS) : NULL;
    return keeps_space ? keeps_space : first_that_helps(explanation, is_remedy, INFINITY);
}

static void say_remedy(struct prose *prose, const struct change *given, const struct change *remedy)
{
    say(prose, " The remedy that helps most is %s (%s): p99 falls to %s", remedy->what,
        remedy->settings, TIME_TEXT(remedy->p99_ns));
    if (given->goal == GOAL_MISSED)
        say(prose, "%s",
            remedy->goal == GOAL_MET ? ", and the goal is met"
                                     : ", though the goal is still missed");
    say(prose, ".");
    if (fabs(remedy->mean_saved_percent - given->mean_saved_percent) >= 0.1)
        say(prose, " The mean saving goes from %.1f%% to %.1f%%.", given->mean_saved_percent,
            remedy->mean_saved_percent);
    if (remedy->memory_bytes > given->memory_bytes)
        say(prose, " It needs %s of memory in place of %s.", SIZE_TEXT(remedy->memory_bytes),
            SIZE_TEXT(given->memory_bytes));
}

struct prose explanation_answer(const struct explanation *explanation)
{
    const struct change *part = best_change(explanation, false),
                        *remedy = best_change(explanation, true);
    struct prose prose = {0};
    if (isnan(explanation->given.p99_ns))
        return (struct prose){"The run did not finish, or has no reads or writes to explain."};
    say(&prose, "p99 is %s. %s %s", TIME_TEXT(explanation->given.p99_ns),
        slowness_causes(&explanation->slowness).text,
        slowness_episode(&explanation->slowness).text);
    if (part)
        say(&prose, " Of the parts, %s matters most: twice as fast, it gives a p99 of %s.",
            part->what, TIME_TEXT(part->p99_ns));
    else
        say(&prose, " No one part, made twice as fast, cuts p99 by 5%%.");
    if (remedy)
        say_remedy(&prose, &explanation->given, remedy);
    else
        say(&prose, " No remedy that was tried cuts p99 by 5%%.");
    if (!part || !part->fitted_keys)
        return prose;
    say(&prose,
        " These figures hang on parameters that were fitted or estimated, and not given by you: "
        "%s.",
        part->fitted_keys);
    if (remedy && !isnan(explanation->p99_with_both_ns))
        say(&prose, " If %s is really twice as fast, the remedy %s (p99 %s, against %s).",
            part->what,
            explanation->p99_with_both_ns < HELPFUL_RATIO * part->p99_ns ? "still helps"
                                                                         : "no longer helps",
            TIME_TEXT(explanation->p99_with_both_ns), TIME_TEXT(part->p99_ns));
    bool can_calibrate =
        !strstr(part->fitted_keys, "device.hdd.") && !strstr(part->fitted_keys, "host.");
    say(&prose, "%s",
        can_calibrate
            ? " `hiods-sim calibrate` measures them on your machine."
            : " `hiods-sim calibrate` does not measure them, so give your own with --set.");
    return prose;
}
