#include "volume/engine/visits.h"

#include "base/wall_clock.h"
#include "volume/arrival.h"

#include <math.h>
#include <stdio.h>

bool control_create(struct volume *volume, struct error *error)
{
    char message[256];
    enum volume_scheme scheme = volume->settings.scheme;
    cpu_set_t cores;
    struct hiods_setup setup = {
        volume->settings.controller,
        sched_getaffinity(0, sizeof cores, &cores) == 0 ? (unsigned)CPU_COUNT(&cores) : 1,
        volume->tables.totals.shape.capacity_blocks, scheme != VOLUME_HIODS,
        scheme == VOLUME_OFFLINE ? HIODS_OFFLINE : HIODS_INLINE};
    if (!(volume->controller = hiods_control_create(&setup, message, sizeof message)))
        return fail_input(error, "%s", message);
    control_tell(volume, HIODS_START, &(struct hiods_event){0});
    return true;
}

static void observe(struct volume *volume, enum hiods_event_kind kind, int64_t now_ns,
                    struct hiods_event *event)
{
    const struct tables *tables = &volume->tables;
    struct volume_status *status = volume->status;
    event->kind = kind;
    event->time_ns = now_ns;
    event->backlog_steps = tables->totals.pending_blocks;
    event->free_blocks =
        tables->totals.shape.capacity_blocks -
        min_u64(tables->totals.shape.capacity_blocks, capacity_used(&tables->totals));
    const struct hiods_decision *decision = volume->decision =
        hiods_control_observe(volume->controller, event);

    status->offline_ns += status->is_offline ? (uint64_t)(now_ns - volume->mode_since_ns) : 0;
    volume->mode_since_ns = now_ns;
    bool is_offline = decision->mode == HIODS_OFFLINE;
    if (kind == HIODS_START) {
        volume->has_switched_offline = is_offline;
        status->is_offline = is_offline;
    }
    if (decision->reason && volume->has_switched_offline != is_offline) {
        volume->has_switched_offline = is_offline;
        status->switches++;
        snprintf(status->switch_reason, sizeof status->switch_reason, "%s", decision->reason);
    } else {
        status->per_write_mode_changes += status->is_offline != is_offline;
    }
    status->is_offline = is_offline;
    if (kind == HIODS_TICK)
        status->delay_ns = (uint64_t)decision->delay_ns;
}

static void tell_count(struct volume *volume, enum hiods_event_kind kind, int64_t now_ns,
                       uint64_t blocks)
{
    if (blocks > 0)
        observe(volume, kind, now_ns,
                &(struct hiods_event){.blocks = (uint32_t)min_u64(blocks, UINT32_MAX)});
}

static void tell_outcome(struct volume *volume, int64_t now_ns)
{
    uint64_t duplicates = volume->status->duplicates_inline + volume->status->duplicates_offline;
    tell_count(volume, HIODS_DUPLICATES, now_ns, duplicates - volume->duplicates_told);
    tell_count(volume, HIODS_OVERWRITES, now_ns, volume->tables.shared_overwritten);
    volume->duplicates_told = duplicates;
    volume->tables.shared_overwritten = 0;
}

/* Whichever thread comes first after a tick is due sends it. */
const struct hiods_decision *control_tell(struct volume *volume, enum hiods_event_kind kind,
                                          struct hiods_event *event)
{
    int64_t now_ns = wall_clock_ns();
    double goal = volume->settings.target_iops;
    if (kind != HIODS_START && now_ns >= volume->decision->next_tick_ns)
        observe(volume, HIODS_TICK, now_ns,
                &(struct hiods_event){.target_iops = goal > 0 ? goal : NAN});
    if (kind == HIODS_COMPLETION)
        tell_outcome(volume, now_ns);
    if (kind != HIODS_TICK)
        observe(volume, kind, now_ns, event);
    return volume->decision;
}

static bool is_claimed(const struct volume *volume, const struct visit *wanted)
{
    for (const struct visit *other = TAILQ_FIRST(&volume->visits); other;
         other = TAILQ_NEXT(other, links))
        if (max_u64(other->first, wanted->first) < min_u64(other->end, wanted->end))
            return true;
    return false;
}

void visit_enter(struct volume *volume, struct visit *visit)
{
    while (visit->first < visit->end && is_claimed(volume, visit))
        engine_wait(volume);
    visit->since = UINT64_MAX;
    TAILQ_INSERT_TAIL(&volume->visits, visit, links);
}

void visit_leave(struct volume *volume, struct visit *visit)
{
    TAILQ_REMOVE(&volume->visits, visit, links);
    pthread_cond_broadcast(&volume->changed);
    if (!volume->failure)
        volume->status->totals = volume->tables.totals;
    if (!volume->is_committing && pages_want_commit(&volume->tables.pages))
        pthread_cond_signal(&volume->job_called);
}

uint64_t reusable_transaction(const struct volume *volume)
{
    uint64_t reusable = volume->tables.pages.committed;
    for (const struct visit *visit = TAILQ_FIRST(&volume->visits); visit;
         visit = TAILQ_NEXT(visit, links))
        reusable = min_u64(reusable, visit->since - 1);
    return reusable;
}

/* NBD does not say how long a request has waited to be read from its socket. The age of the oldest
 * read or write that is still in the engine stands for the backlog. */
static int64_t backlog_began_ns(const struct volume *volume, const struct visit *latest)
{
    const struct visit *oldest = TAILQ_FIRST(&volume->visits);
    while (oldest != latest && oldest->event.work > HIODS_WRITE)
        oldest = TAILQ_NEXT(oldest, links);
    return min_i64(oldest->entered_ns, latest->entered_ns);
}

void request_begin(struct volume *volume, struct visit *visit, enum hiods_work work, uint64_t first,
                   uint64_t end, bool claims)
{
    *visit = (struct visit){.first = first,
                            .end = claims ? end : first,
                            .entered_ns = wall_clock_ns(),
                            .event = {.work = work,
                                      .operations = end > first,
                                      .blocks = (uint32_t)min_u64(end - first, UINT32_MAX)}};
    engine_lock(volume);
    visit_enter(volume, visit);
    describe_arrival(&visit->event, volume->settings.target_iops, visit->entered_ns,
                     backlog_began_ns(volume, visit), volume->last_exit_ns);
    visit->event.mode = control_tell(volume, HIODS_ARRIVAL, &visit->event)->mode;
    visit->event.device_ns = 0;
    visit->event.started_ns = visit->event.time_ns;
}

void request_end(struct volume *volume, struct visit *visit, struct histogram *latency,
                 uint64_t *count)
{
    control_tell(volume, HIODS_COMPLETION, &visit->event);
    volume->last_exit_ns = visit->event.time_ns;
    volume->status->requests += visit->event.operations;
    *count += visit->event.operations ? visit->event.blocks : 1;
    if (latency)
        histogram_add(latency, visit->event.time_ns - visit->entered_ns);
    visit_leave(volume, visit);
    engine_unlock(volume);
}
