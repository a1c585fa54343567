/* The adaptive controller does as much inline as the goal leaves room for, and cleans up in the
 * gaps.
 *
 * Deduplicating a block inline costs less than writing it and coming back to it. So spare time goes
 * first to inline writes, and only then to the background job. Two signs say that there is none to
 * spare. As in CoDel, one is a standing queue, seen as the time that a request has waited. The
 * other is a debt against a rate goal. The controller measures the costs that it needs, and has no
 * settings. */
#include "base/base.h"
#include "control/adaptive/costs.h"
#include "control/adaptive/pace.h"
#include "control/adaptive/rewrites.h"
#include "hiods-plugin.h"

#include <math.h>

/* An open loop has fallen behind once its requests take this long. */
#define KEEPING_UP_NS (10 * MILLISECOND)
/* A client that has had nothing in the engine or the device for this long is not being held back.
 */
#define PAUSE_NS MILLISECOND
/* A client is busy while its gaps are shorter than this many of its requests. */
enum { BUSY_GAP = 3 };
/* A job that is held off asks again this often, in case space has run short. */
#define HOLD_CHECK_NS (20 * MILLISECOND)
/* The job stops once the debt against a rate goal is worth this much time, */
#define JOB_LAG_NS MILLISECOND
/* and writes go offline once it is worth this much. */
#define INLINE_LAG_NS (3 * MILLISECOND)

/* Optional work, which is inline deduplication or a background step, may go on while the queue is
 * shorter than this share of the limit on latency. It is small in an open loop, where a burst can
 * still lengthen the queue. */
#define OPEN_QUEUE_SHARE (1.0 / 16)
#define CLOSED_QUEUE_SHARE 0.5
/* Optional work may itself take this share of the limit. */
#define OWN_SHARE 0.5
/* A request that takes this share of the limit counts as late. */
#define LATE_SHARE 0.9

/* Each late request cuts the shares for optional work, and each timely one restores them a little.
 * They settle where one request in 500 is late, well inside a bound on p99. */
#define LATE_CUT 0.9
#define TIMELY_GAIN 1.0002
#define LEAST_BOLDNESS (1.0 / 64)

/* A device that takes this many times as long as the engine is the bottleneck. Inline mode spares
 * it the duplicates, and is worth up to this many times the cost of offline mode. At more than that
 * the metadata store is working hard, and may itself be what loads the device. */
enum { DEVICE_DOMINATES = 8 };
#define NEARLY_FREE 1.25
/* A metadata store that shares the device puts off much of its work, and so makes requests late
 * seconds after the writes that caused it. Each request that the device makes late must therefore
 * be outweighed by this many timely ones, up to a limit, before optional work is done under heavy
 * load. */
enum { TIMELY_PER_LATE = 500, MOST_TIMELY_OWED = 2000000 };
/* Offline mode writes the duplicates that inline mode would spare the device. Where most blocks are
 * duplicates, that multiplies the wear, and offline mode must be this many times as fast to be
 * worth it. */
#define MOSTLY_DUPLICATES 0.75
#define WORTH_THE_WEAR 1.1
/* Offline mode does not see duplicates. So where wear could change the choice, one write goes
 * inline after this many, and further ones follow for as long as they are all duplicates. */
enum { PROBE_EVERY = 1024 };
/* Space is short once less than this share of the device is free. */
#define SHORT_SHARE 0.1

struct adaptive {
    struct hiods_engine engine;
    struct costs costs;
    struct pace pace;
    struct rewrites rewrites;
    uint64_t duplicates, clean_overwritten; /* These await the completion that they belong to. */
    double boldness;
    int64_t timely_owed;
    bool is_reclaiming;
    uint64_t offline_writes; /* This many have gone offline in a row. */
    /* These describe the latest request. */
    enum hiods_origin origin;
    double limit_ns, wait_ns;
    bool is_pressed;
    int64_t exit_ns;
    int64_t pressed_ns; /* A request last found no time to spare at this time. */
    double mean_gap_ns;
    double gap_ns; /* Nearly every gap between requests is at least this long. */
};

static void init(void *state, const struct hiods_engine *engine, struct hiods_decision *decision)
{
    (void)decision;
    struct adaptive *adaptive = state;
    adaptive->engine = *engine;
    adaptive->boldness = 1;
    adaptive->limit_ns = INFINITY;
    adaptive->exit_ns = adaptive->pressed_ns = -NEVER / 2;
}

static void start(void *state, const struct hiods_event *event, struct hiods_decision *decision)
{
    (void)decision;
    pace_restart(&((struct adaptive *)state)->pace, event->time_ns);
}

static void tick(void *state, const struct hiods_event *event, struct hiods_decision *decision)
{
    (void)decision;
    pace_tick(&((struct adaptive *)state)->pace, event);
}

static double limit_for(const struct adaptive *adaptive, enum hiods_origin origin)
{
    int64_t target_ns = adaptive->engine.target_latency_ns;
    double limit_ns =
        target_ns == HIODS_UNSET || origin == HIODS_WRITE_BACK ? INFINITY : (double)target_ns;
    return origin == HIODS_OPEN_LOOP ? fmin(limit_ns, KEEPING_UP_NS) : limit_ns;
}

/* An open loop shows its debt in its waits. */
static bool lags_by(const struct adaptive *adaptive, int64_t lag_ns)
{
    return adaptive->origin != HIODS_OPEN_LOOP && adaptive->pace.lag_ns > lag_ns;
}

static bool queue_is_short(const struct adaptive *adaptive)
{
    double share = adaptive->origin == HIODS_OPEN_LOOP ? OPEN_QUEUE_SHARE : CLOSED_QUEUE_SHARE;
    return adaptive->wait_ns <= adaptive->boldness * share * adaptive->limit_ns;
}

/* Says whether a request that needs `needed_ns` of a thread can bear `optional_ns` more. */
static bool can_bear(const struct adaptive *adaptive, double needed_ns, double optional_ns)
{
    return optional_ns <= adaptive->boldness * OWN_SHARE * adaptive->limit_ns &&
           adaptive->wait_ns + needed_ns + optional_ns + adaptive->costs.device_ns <=
               LATE_SHARE * adaptive->limit_ns;
}

/* The dirty blocks may hold more duplicates than there is room left for. */
static void watch_space(struct adaptive *adaptive, const struct hiods_event *event,
                        struct hiods_decision *decision)
{
    bool is_short =
        (double)event->free_blocks < SHORT_SHARE * (double)adaptive->engine.capacity_blocks &&
        event->backlog_steps > event->free_blocks / (adaptive->is_reclaiming ? 4 : 1);
    if (is_short == adaptive->is_reclaiming)
        return;
    adaptive->is_reclaiming = is_short;
    decision->mode = HIODS_INLINE;
    decision->reason = is_short
                           ? "free space is running out, so reclaiming it comes before the goal"
                           : "the space has been reclaimed, so the goal comes first again";
}

static void note_gap(struct adaptive *adaptive, const struct hiods_event *event)
{
    double gap_ns = (double)max_i64(0, event->issued_ns - adaptive->exit_ns);
    adaptive->gap_ns =
        gap_ns < adaptive->gap_ns ? gap_ns : fmin(gap_ns, 1.01 * adaptive->gap_ns + 10);
    adaptive->mean_gap_ns += (fmin(gap_ns, PAUSE_NS) - adaptive->mean_gap_ns) / 256;
    if (gap_ns > PAUSE_NS + (double)event->device_ns)
        pace_restart(&adaptive->pace, event->time_ns);
}

/* A bound on latency that the user has set comes before wear, for as long as it can be kept. */
static bool is_worth_the_wear(const struct adaptive *adaptive)
{
    const struct costs *costs = &adaptive->costs;
    int64_t target_ns = adaptive->engine.target_latency_ns;
    bool is_probing = adaptive->offline_writes >= PROBE_EVERY || costs->last_was_duplicate;
    return (costs->duplicate_share < MOSTLY_DUPLICATES && !is_probing) ||
           costs->measured_inline_ns >= WORTH_THE_WEAR * costs->block_ns[HIODS_OFFLINE] ||
           (target_ns != HIODS_UNSET && adaptive->wait_ns < (double)target_ns);
}

static void arrival(void *state, const struct hiods_event *event, struct hiods_decision *decision)
{
    struct adaptive *adaptive = state;
    const struct costs *costs = &adaptive->costs;
    watch_space(adaptive, event, decision);
    note_gap(adaptive, event);
    adaptive->origin = event->origin;
    adaptive->limit_ns = limit_for(adaptive, event->origin);
    adaptive->wait_ns = (double)(event->time_ns - event->issued_ns);

    double blocks = event->work == HIODS_WRITE ? event->blocks : 0;
    double offline_ns = blocks * costs->block_ns[HIODS_OFFLINE],
           inline_ns = blocks * costs->block_ns[HIODS_INLINE];
    bool is_pressed = adaptive->is_pressed =
        !queue_is_short(adaptive) || lags_by(adaptive, INLINE_LAG_NS) ||
        (adaptive->timely_owed > 0 && adaptive->mean_gap_ns < costs->block_ns[HIODS_INLINE]);
    if (is_pressed)
        adaptive->pressed_ns = event->time_ns;
    if (event->work != HIODS_WRITE || decision->reason)
        return;
    bool has_time = !is_pressed && can_bear(adaptive, offline_ns, inline_ns - offline_ns) &&
                    !rewrites_expect_overwrite(&adaptive->rewrites, event->time_ns);
    bool spares_device = (costs->device_ns > DEVICE_DOMINATES * inline_ns &&
                          inline_ns <= NEARLY_FREE * offline_ns) ||
                         !is_worth_the_wear(adaptive);
    decision->mode =
        has_time || spares_device || adaptive->is_reclaiming ? HIODS_INLINE : HIODS_OFFLINE;
    adaptive->offline_writes = decision->mode == HIODS_INLINE ? 0 : adaptive->offline_writes + 1;
}

static void outcome(void *state, const struct hiods_event *event, struct hiods_decision *decision)
{
    (void)decision;
    struct adaptive *adaptive = state;
    *(event->kind == HIODS_DUPLICATES ? &adaptive->duplicates : &adaptive->clean_overwritten) +=
        event->blocks;
}

static void learn_from(struct adaptive *adaptive, const struct hiods_event *event)
{
    costs_observe(&adaptive->costs, event, adaptive->duplicates);
    int64_t idle_ns = event->started_ns - adaptive->exit_ns;
    rewrites_observe(
        &adaptive->rewrites, event,
        (struct write_seen){
            .clean_overwritten = adaptive->clean_overwritten,
            .is_pressed = adaptive->is_pressed,
            .is_behind = adaptive->wait_ns > adaptive->limit_ns || lags_by(adaptive, KEEPING_UP_NS),
            .is_busy = idle_ns < BUSY_GAP * (event->time_ns - event->started_ns) + event->device_ns,
        });
    adaptive->duplicates = adaptive->clean_overwritten = 0;
}

static void completion(void *state, const struct hiods_event *event,
                       struct hiods_decision *decision)
{
    struct adaptive *adaptive = state;
    learn_from(adaptive, event);
    if (event->work == HIODS_BACKGROUND)
        return;
    adaptive->exit_ns = max_i64(adaptive->exit_ns, event->time_ns);
    bool is_late = (double)(event->time_ns - event->issued_ns + event->device_ns) >
                   LATE_SHARE * adaptive->limit_ns;
    if (event->work != HIODS_OTHER)
        adaptive->boldness = is_late ? fmax(LEAST_BOLDNESS, adaptive->boldness * LATE_CUT)
                                     : fmin(1, adaptive->boldness * TIMELY_GAIN);
    bool device_is_late = (double)event->device_ns > LATE_SHARE * adaptive->limit_ns;
    adaptive->timely_owed = device_is_late
                                ? min_i64(MOST_TIMELY_OWED, adaptive->timely_owed + TIMELY_PER_LATE)
                                : max_i64(0, adaptive->timely_owed - 1);
    if (pace_observe(&adaptive->pace, event) && event->origin != HIODS_OPEN_LOOP)
        decision->next_tick_ns = min_i64(decision->next_tick_ns, event->time_ns);
}

/* Returns the earliest time for a step, which is one block and so cannot hold a request up for
 * long. */
static int64_t next_step_ns(const struct adaptive *adaptive, int64_t now_ns)
{
    if (rewrites_hold_job(&adaptive->rewrites, now_ns))
        return min_i64(adaptive->rewrites.hold_until_ns, now_ns + HOLD_CHECK_NS);
    double step_ns = adaptive->costs.step_ns;
    int64_t paused_ns = adaptive->exit_ns + PAUSE_NS + (int64_t)adaptive->costs.device_ns;
    bool fits_in_gap = now_ns >= adaptive->exit_ns &&
                       (double)(now_ns - adaptive->exit_ns) + step_ns < adaptive->gap_ns;
    if (fits_in_gap || now_ns >= paused_ns)
        return now_ns;
    if (lags_by(adaptive, JOB_LAG_NS) || now_ns < adaptive->pressed_ns + PAUSE_NS ||
        !can_bear(adaptive, adaptive->costs.block_ns[HIODS_INLINE], step_ns))
        return min_i64(paused_ns, now_ns + PAUSE_NS);
    /* A client that is ahead of its goal can take turns with the job. Any other goes first. */
    if (adaptive->origin != HIODS_OPEN_LOOP && adaptive->pace.has_goal)
        return now_ns;
    return adaptive->exit_ns + 1 + (int64_t)(step_ns / 16);
}

static void job_asks(void *state, const struct hiods_event *event, struct hiods_decision *decision)
{
    struct adaptive *adaptive = state;
    watch_space(adaptive, event, decision);
    bool is_free =
        adaptive->is_reclaiming || adaptive->engine.background_mode == HIODS_BACKGROUND_UNTHROTTLED;
    decision->not_before_ns = event->backlog_steps == 0 || is_free
                                  ? event->time_ns
                                  : next_step_ns(adaptive, event->time_ns);
}

const struct hiods_controller_type adaptive_controller = {
    .name = "adaptive",
    .state_size = sizeof(struct adaptive),
    .init = init,
    .start = start,
    .tick = tick,
    .arrival = arrival,
    .job_asks = job_asks,
    .completion = completion,
    .outcome = outcome,
};
