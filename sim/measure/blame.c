#include "measure/blame.h"

#include <math.h>

/* A device often completes many requests at once. That many plans then follow with no idle time. */
enum { HELD_PLANS = 64 };
enum { BACKGROUND_STREAM = MAX_STREAMS };

static void add_rare_origins(struct work_totals *totals, const struct service *service)
{
    for (size_t origin = 0; origin < THREAD_ORIGINS; origin++)
        totals->thread_ns[origin] += (uint64_t)service->origin_ns[origin];
    totals->thread_ns[ORIGIN_NETWORK] += (uint64_t)service->remote_queue_ns;
    totals->device_queue_ns += (uint64_t)service->device_queue_ns;
}

static double sum_of(const uint64_t *later, const uint64_t *earlier, size_t count)
{
    double sum = 0;
    for (size_t at = 0; at < count; at++)
        sum += (double)(later[at] - earlier[at]);
    return sum;
}

static double thread_time_between(const struct work_totals *from, const struct work_totals *to)
{
    return sum_of(to->thread_ns, from->thread_ns, THREAD_ORIGINS) +
           (double)(to->held_ns - from->held_ns) +
           (double)(to->device_queue_ns - from->device_queue_ns);
}

/* Picks one of the points that make up one at the next level, by its share of the threads' time. */
static uint32_t draw_stream(const struct work_totals *points, uint64_t last)
{
    uint64_t at = last - (1 << HISTORY_THINNING_BITS);
    const struct work_totals *before = &points[at % HISTORY_POINTS];
    double moment_ns = (double)scramble(last) * 0x1p-64 *
                       thread_time_between(before, &points[last % HISTORY_POINTS]);
    while (++at < last && thread_time_between(before, &points[at % HISTORY_POINTS]) <= moment_ns)
        continue;
    return points[at % HISTORY_POINTS].stream;
}

static void add_to_older_levels(struct history *history)
{
    uint64_t number = history->plans;
    for (size_t level = 1; level < HISTORY_LEVELS && number % (1 << HISTORY_THINNING_BITS) == 0;
         level++) {
        struct work_totals *point =
            &history->points[level][(number >> HISTORY_THINNING_BITS) % HISTORY_POINTS];
        *point = history->points[0][history->plans % HISTORY_POINTS];
        if (history->has_several_streams)
            point->stream = draw_stream(history->points[level - 1], number);
        number >>= HISTORY_THINNING_BITS;
    }
}

static void add_request(struct work_totals *totals, const struct turn_report *turn)
{
    uint64_t *thread_ns = totals->thread_ns;
    const struct service *service = &turn->service;
    uint64_t cpu_ns = (uint64_t)max_i64(0, service_cpu_ns(service));
    if (turn->work == TURN_OF_FLUSH) {
        thread_ns[ORIGIN_FLUSH] += cpu_ns + (uint64_t)service->metadata_ns;
    } else {
        thread_ns[ORIGIN_CPU] += cpu_ns;
        thread_ns[ORIGIN_METADATA] += (uint64_t)service->metadata_ns;
    }
    thread_ns[ORIGIN_HASH] += (uint64_t)service->hash_ns;
    if (service->other_ns)
        add_rare_origins(totals, service);
}

/* The core would have been lost whatever the thread was doing. Returns for how long it was. */
static uint64_t set_lost_core_apart(struct work_totals *totals, const struct service *service)
{
    uint64_t lost_ns = service->other_ns ? (uint64_t)service->origin_ns[ORIGIN_LOST_CORE] : 0;
    totals->thread_ns[ORIGIN_LOST_CORE] += lost_ns;
    return lost_ns;
}

void history_add_turn(struct history *history, const struct turn_report *turn)
{
    if (turn->on_own_thread) {
        history_note_ledger(history, turn->device_busy_ns);
        return;
    }
    history->has_later_ledger = false;
    bool is_step = turn->work == TURN_OF_JOB;
    uint64_t busy_ns = (uint64_t)(turn->service.finish_ns - turn->service.start_ns);
    uint64_t held_idle_ns = is_step ? 0 : (uint64_t)turn->wait_ns;
    const struct work_totals *last = &history->points[0][history->plans % HISTORY_POINTS];
    struct work_totals *now = &history->points[0][++history->plans % HISTORY_POINTS];
    memcpy(now->thread_ns, last->thread_ns, sizeof now->thread_ns);
    now->held_ns = last->held_ns;
    now->device_queue_ns = last->device_queue_ns;
    if (held_idle_ns > 0)
        history->held_plans = HELD_PLANS;
    if (history->held_plans > 0) {
        history->held_plans--;
        now->held_ns += busy_ns - set_lost_core_apart(now, &turn->service) + held_idle_ns;
    } else if (is_step) {
        now->thread_ns[ORIGIN_BACKGROUND] += busy_ns - set_lost_core_apart(now, &turn->service);
    } else {
        add_request(now, turn);
    }
    memcpy(now->device_ns, turn->device_busy_ns, sizeof now->device_ns);
    now->waited_ns = history->waited_ns;
    now->flushing_ns = history->flushing_ns;
    now->finish_ns = max_i64(last->finish_ns, turn->service.finish_ns);
    now->stream = is_step ? BACKGROUND_STREAM : turn->stream;
    history->has_several_streams |= turn->stream != 0;
    if (history->plans % (1 << HISTORY_THINNING_BITS) == 0)
        add_to_older_levels(history);
}

/* A cursor walks back through the history, in steps that grow. Plan 0 has zeroed totals. */
struct cursor {
    const struct history *history;
    uint64_t plan;
    unsigned level;
};

static const struct work_totals *totals_at(struct cursor cursor)
{
    static const struct work_totals none;
    return cursor.plan == 0
               ? &none
               : &cursor.history
                      ->points[cursor.level][(cursor.plan >> cursor.level * HISTORY_THINNING_BITS) %
                                             HISTORY_POINTS];
}

static struct cursor step_back(struct cursor cursor)
{
    for (; cursor.level < HISTORY_LEVELS; cursor.level++) {
        unsigned shift = cursor.level * HISTORY_THINNING_BITS;
        uint64_t earlier = (cursor.plan - 1) >> shift;
        if ((cursor.history->plans >> shift) - earlier < HISTORY_POINTS)
            return (struct cursor){cursor.history, earlier << shift, cursor.level};
    }
    return (struct cursor){cursor.history, 0, 0};
}

static const enum origin USE_ORIGINS[DEVICE_USES] = {
    [USE_DATA] = ORIGIN_DEVICE,
    [USE_METADATA] = ORIGIN_METADATA_IO,
    [USE_BACKGROUND] = ORIGIN_BACKGROUND,
    [USE_FLUSH] = ORIGIN_FLUSH,
    [USE_GARBAGE_COLLECTION] = ORIGIN_GARBAGE_COLLECTION,
    [USE_EXTRA_READ] = ORIGIN_EXTRA_READ,
    [USE_WRITE_CACHE] = ORIGIN_WRITE_CACHE,
    [USE_STALL] = ORIGIN_DRIVE_STALL,
    [USE_PARITY] = ORIGIN_PARITY,
    [USE_REBUILD] = ORIGIN_REBUILD,
};

static void share_among_uses(struct blame *blame, double time_ns, const double *use_ns)
{
    double sum_ns = 0;
    for (size_t use = 0; use < DEVICE_USES; use++)
        sum_ns += use_ns[use];
    for (size_t use = 0; use < DEVICE_USES; use++)
        blame->origin_ns[USE_ORIGINS[use]] += sum_ns > 0        ? time_ns * use_ns[use] / sum_ns
                                              : use == USE_DATA ? time_ns
                                                                : 0;
}

/* What the request would have taken on an idle device is its own. For the rest it stood behind the
 * latest work that the device took on. */
static void blame_device_wait(struct blame *blame, const struct history *history,
                              const struct request_report *request, double waited_ns)
{
    double own_ns = fmin(waited_ns, (double)request->served_ns), use_ns[DEVICE_USES] = {0};
    blame->origin_ns[USE_ORIGINS[request->served_use]] += own_ns;

    double left_ns = waited_ns > own_ns ? waited_ns - own_ns + (double)request->busy_ns : 0;
    const uint64_t *later = history->has_later_ledger
                                ? history->device_ns
                                : totals_at((struct cursor){history, history->plans, 0})->device_ns;
    for (struct cursor at = {history, history->plans, 0}; left_ns > 0; at = step_back(at)) {
        const uint64_t *earlier = totals_at(at)->device_ns;
        double step_ns = sum_of(later, earlier, DEVICE_USES);
        for (size_t use = 0; step_ns > 0 && use < DEVICE_USES; use++)
            use_ns[use] += (double)(later[use] - earlier[use]) * fmin(1, left_ns / step_ns);
        left_ns = at.plan > 0 ? left_ns - step_ns : 0;
        later = earlier;
    }
    use_ns[USE_DATA] = fmax(0, use_ns[USE_DATA] - (double)request->busy_ns);
    share_among_uses(blame, waited_ns - own_ns, use_ns);
}

/* Outstanding requests held the queue back while they waited for flushes, for the device's work, or
 * to be handed back, which took them `handovers_ns` in all. Returns the part for the device's work.
 */
static double blame_held_time(struct blame *blame, double time_ns, double handovers_ns,
                              const struct work_totals *from, const struct work_totals *to)
{
    double outstanding_ns = (double)(to->waited_ns - from->waited_ns) + handovers_ns;
    double scale = outstanding_ns > 0 ? time_ns / outstanding_ns : 0;
    double flush_ns = scale * (double)(to->flushing_ns - from->flushing_ns);
    blame->origin_ns[ORIGIN_FLUSH] += flush_ns;
    blame->origin_ns[ORIGIN_HANDOVER] += scale * handovers_ns;
    return time_ns - flush_ns - scale * handovers_ns;
}

static void blame_engine_wait(struct blame *blame, const struct history *history,
                              const struct request_report *request, double waited_ns)
{
    double others_ns = 0;
    struct cursor at = {history, history->plans, 0};
    while (at.plan > request->turns_before && step_back(at).plan >= request->turns_before)
        at = step_back(at);
    const struct work_totals *to = totals_at(at), *from = to;
    uint64_t last_plan = at.plan;
    while (at.plan > 0 && (from == to || from->finish_ns > request->issued_ns)) {
        const struct work_totals *later = from;
        from = totals_at(at = step_back(at));
        uint64_t step = UINT64_C(1) << at.level * HISTORY_THINNING_BITS;
        uint32_t holder = totals_at((struct cursor){history, at.plan + step, at.level})->stream;
        if (holder != request->stream && holder != BACKGROUND_STREAM)
            others_ns += thread_time_between(from, later);
    }
    double sum_ns = thread_time_between(from, to), scale = sum_ns > 0 ? waited_ns / sum_ns : 0;
    for (size_t origin = 0; origin < THREAD_ORIGINS; origin++)
        blame->origin_ns[origin] +=
            scale * (double)(to->thread_ns[origin] - from->thread_ns[origin]);
    /* We assume that each plan ahead took as long to be handed back as this request did. */
    double handovers_ns = blame->origin_ns[ORIGIN_HANDOVER] * (double)(last_plan - at.plan);
    double held_ns = sum_ns > 0 ? scale * (double)(to->held_ns - from->held_ns) : waited_ns;
    double device_ns = blame_held_time(blame, held_ns, handovers_ns, from, to) +
                       scale * (double)(to->device_queue_ns - from->device_queue_ns);
    double use_ns[DEVICE_USES];
    for (size_t use = 0; use < DEVICE_USES; use++)
        use_ns[use] = (double)(to->device_ns[use] - from->device_ns[use]);
    share_among_uses(blame, device_ns, use_ns);
    blame->other_tenants_ns = scale * others_ns;
}

struct blame blame_request(const struct history *history, const struct request_report *request)
{
    int64_t common_ns[ACCOUNT_PARTS] = {
#define COPY(part) [part] = request->common.part,
        COMMON_PARTS(COPY)
#undef COPY
    };
    const int64_t *part_ns = has_rare_parts(request) ? request->part_ns : common_ns;
    int64_t queue_ns = part_ns[WAIT_FOR_ENGINE] + part_ns[WAIT_FOR_WRITE_BACK];
    struct blame blame = {0};
    for (size_t origin = 0; origin < ORIGINS; origin++)
        blame.origin_ns[origin] = (double)part_ns[origin];
    if (part_ns[WAIT_FOR_DEVICE] > 0)
        blame_device_wait(&blame, history, request, (double)part_ns[WAIT_FOR_DEVICE]);
    if (queue_ns > 0)
        blame_engine_wait(&blame, history, request, (double)queue_ns);
    return blame;
}
