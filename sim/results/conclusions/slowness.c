/* The sentences of a run's summary: why it is slow, and when its saving came. */
#include "results/conclusions/conclusions.h"

#include "results/causes.h"

/* An origin with less than this share of the slowest requests' time is not named. */
#define LEAST_SHARE 0.05

void say_main_cause(struct prose *prose, struct named_share cause)
{
    if (cause.key)
        say(prose, " Its slowest requests lose %.0f%% of their time to %s.", 100 * cause.share,
            origin_phrase(cause.key));
}

struct prose slowness_causes(const struct slowness *slowness)
{
    struct prose prose = {0};
    size_t count = slowness->origin_count;
    while (count > 1 && slowness->origins[count - 1].share < LEAST_SHARE)
        count--;
    for (size_t at = 0; at < count; at++) {
        const struct named_share *origin = &slowness->origins[at];
        if (at == 0)
            say(&prose, "The slowest 1%% of requests lose %.0f%% of their time to %s",
                100 * origin->share, origin_phrase(origin->key));
        else
            say(&prose, "%s %.0f%% to %s", at + 1 < count ? "," : ", and", 100 * origin->share,
                origin_phrase(origin->key));
    }
    say(&prose, "%s", count > 0 ? "." : "");
    if (slowness->other_tenants_share >= 2 * LEAST_SHARE)
        say(&prose, " For %.0f%% of that time they queue behind other tenants.",
            100 * slowness->other_tenants_share);
    if (slowness->far_slower_flush_ns > 0)
        say(&prose,
            " Those are reads and writes. The goal also counts flushes, which are far slower, with "
            "a p99 of %s.",
            TIME_TEXT(slowness->far_slower_flush_ns));
    return prose;
}

struct prose slowness_episode(const struct slowness *slowness)
{
    struct prose prose = {0};
    say(&prose, "The slowest of all came %s into the run and took %s",
        TIME_TEXT(1e9 * slowness->worst_s), TIME_TEXT(1e9 * slowness->worst_latency_s));
    if (slowness->episode_requests < 2)
        say(&prose, ".");
    else if (slowness->episode_s > 0)
        say(&prose, ", in a busy spell in which %s arrived in %s (%s a second).",
            SIZE_TEXT(slowness->episode_bytes), TIME_TEXT(1e9 * slowness->episode_s),
            SIZE_TEXT(slowness->episode_bytes / slowness->episode_s));
    else
        say(&prose, ", when %s arrived at once.", SIZE_TEXT(slowness->episode_bytes));
    return prose;
}

void say_drain(struct prose *prose, double drained_bytes, double saved_bytes)
{
    if (drained_bytes > 0 && saved_bytes > 0)
        say(prose,
            "%sOf the %s saved in the end, %s came only in the final drain, after the last "
            "request.",
            *prose->text ? " " : "", SIZE_TEXT(saved_bytes),
            drained_bytes < saved_bytes ? SIZE_TEXT(drained_bytes) : "all");
}
