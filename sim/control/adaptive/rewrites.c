#include "control/adaptive/rewrites.h"

#include "base/base.h"

/* A burst is over after this long with time to spare. */
#define LULL_NS (100 * MILLISECOND)
/* Bursts that start further apart than this are not worth the space that a hold takes. */
#define LONGEST_PERIOD_NS (300 * SECOND)
/* A hold waits this many periods for the next burst, so that one may come late or be left out. */
enum { PERIODS_HELD = 2 };
/* One count matters beside another if it is at least this fraction of it: a quarter. */
enum { FRACTION = 4 };
enum { MEMORY_BLOCKS = 32, MOST_DOUBLINGS = 10 };

static bool matters(uint64_t count, uint64_t beside)
{
    return count > 0 && FRACTION * count >= beside;
}

/* A stall can make a short burst of a light load. That must not hide the real burst before it. */
static void begin_burst(struct rewrites *rewrites, int64_t now_ns)
{
    const struct burst *last = &rewrites->burst, *earlier = &rewrites->earlier_burst;
    if (matters(last->written, earlier->written) ||
        now_ns - earlier->start_ns > LONGEST_PERIOD_NS) {
        rewrites->earlier_burst = *last;
        rewrites->bursts_to_skip -= rewrites->bursts_to_skip > 0;
    }
    rewrites->burst = (struct burst){.start_ns = now_ns};
}

static void follow_burst(struct rewrites *rewrites, const struct hiods_event *completion,
                         struct write_seen write)
{
    struct burst *burst = &rewrites->burst;
    int64_t now_ns = completion->time_ns;
    if (burst->written == 0 || now_ns - burst->end_ns > LULL_NS)
        begin_burst(rewrites, now_ns);
    burst->end_ns = now_ns;
    burst->written += completion->blocks;
    burst->clean_overwritten += write.clean_overwritten;
    burst->fell_behind |= write.is_behind;

    int64_t period_ns = burst->start_ns - rewrites->earlier_burst.start_ns;
    if (!burst->fell_behind || !matters(burst->clean_overwritten, burst->written) ||
        !matters(rewrites->earlier_burst.written, burst->written) ||
        period_ns > LONGEST_PERIOD_NS || rewrites->bursts_to_skip > 0)
        return;
    if (!rewrites_hold_job(rewrites, now_ns)) {
        rewrites->is_on_trial = burst->began_hold = true;
        rewrites->dirty_overwritten = 0;
        rewrites->patience_ns = PERIODS_HELD * period_ns;
    }
    if (burst->began_hold)
        rewrites->hold_until_ns = now_ns + rewrites->patience_ns;
}

/* A write that replaces a dirty block adds nothing to the backlog offline, and shortens it inline.
 */
static uint64_t dirty_overwritten(const struct rewrites *rewrites,
                                  const struct hiods_event *completion)
{
    bool adds = completion->work == HIODS_WRITE && completion->mode != HIODS_INLINE;
    uint64_t expected = rewrites->backlog_steps + (adds ? completion->blocks : 0);
    return min_u64(expected - min_u64(expected, completion->backlog_steps), completion->blocks);
}

static void judge_hold(struct rewrites *rewrites, const struct hiods_event *completion,
                       bool is_busy)
{
    uint64_t dirty = dirty_overwritten(rewrites, completion);
    double blocks = completion->blocks;
    rewrites->dirty_share +=
        ((double)dirty - blocks * rewrites->dirty_share) / (blocks + MEMORY_BLOCKS);
    if (!is_busy || dirty == 0)
        return;
    rewrites->dirty_overwritten += dirty;
    if (rewrites_expect_overwrite(rewrites, completion->time_ns))
        rewrites->hold_until_ns = max_i64(rewrites->hold_until_ns, completion->time_ns + LULL_NS);
    if (!matters(rewrites->dirty_overwritten, completion->backlog_steps))
        return;
    rewrites->hold_until_ns = completion->time_ns + rewrites->patience_ns;
    rewrites->dirty_overwritten = 0;
    rewrites->is_on_trial = false;
    rewrites->failed_trials = 0;
}

void rewrites_observe(struct rewrites *rewrites, const struct hiods_event *completion,
                      struct write_seen write)
{
    bool is_held = rewrites_hold_job(rewrites, completion->time_ns);
    if (rewrites->is_on_trial && !is_held) {
        rewrites->is_on_trial = false;
        rewrites->failed_trials += rewrites->failed_trials < MOST_DOUBLINGS;
        rewrites->bursts_to_skip = 2U << rewrites->failed_trials;
    }
    if (completion->blocks > 0 &&
        (completion->work == HIODS_WRITE || completion->work == HIODS_OTHER)) {
        if (is_held)
            judge_hold(rewrites, completion, write.is_busy);
        if (write.is_pressed)
            follow_burst(rewrites, completion, write);
    }
    rewrites->backlog_steps = completion->backlog_steps;
}
