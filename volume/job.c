#include "volume/job.h"

#include "base/wall_clock.h"
#include "volume/commit.h"
#include "volume/sharing.h"

#include <string.h>

#define LOOK_EVERY_NS (20 * MILLISECOND)
/* Clients are idle after this long with no request. */
#define IDLE_NS (500 * MILLISECOND)
/* While they are not, changes wait for a commit as long as Linux lets a dirty page wait. */
#define OLDEST_CHANGE_NS (30 * SECOND)

static bool step(struct volume *volume)
{
    struct visit visit = {.event.work = HIODS_BACKGROUND};
    visit_enter(volume, &visit);
    bool had_work = deduplicate_next(volume, &visit);
    volume->status->job_steps += had_work;
    visit_leave(volume, &visit);
    return had_work;
}

static bool is_reusable(struct tables *tables, uint64_t location, uint64_t reusable)
{
    struct block_state state = location < tables->totals.end ? block_get(tables, (uint32_t)location)
                                                             : (struct block_state){0};
    return state.kind == BLOCK_STALE && state.number <= reusable;
}

/* Reserves a run of stale blocks, so that no write takes one while its space is being discarded. */
static bool give_back_run(struct volume *volume)
{
    struct tables *tables = &volume->tables;
    struct visit visit = {.event.work = HIODS_BACKGROUND};
    if (!commit_make_room(volume))
        return false;
    uint64_t reusable = reusable_transaction(volume);
    uint32_t first = block_find_stale(tables, reusable), count = 0;
    visit_enter(volume, &visit);
    visit_hold(volume, &visit);
    while (first != NO_LOCATION && count < BATCH_BLOCKS &&
           is_reusable(tables, (uint64_t)first + count, reusable))
        block_reserve(tables, first + count++);
    if (engine_is_sound(volume) && count > 0) {
        engine_unlock(volume);
        volume->disk->discard(volume->disk, FILE_DATA, offset_of(first), offset_of(count));
        engine_lock(volume);
    }
    for (uint32_t at = 0; at < count && commit_make_room(volume); at++)
        block_set(tables, first + at, (struct block_state){0});
    bool is_sound = engine_is_sound(volume);
    visit_leave(volume, &visit);
    return is_sound && count > 0;
}

static bool with_lock(struct volume *volume, bool (*work)(struct volume *volume))
{
    engine_lock(volume);
    bool had_work = work(volume);
    engine_unlock(volume);
    return had_work;
}

bool volume_deduplicate_one(struct volume *volume)
{
    return with_lock(volume, step);
}

bool volume_give_back_some(struct volume *volume)
{
    return with_lock(volume, give_back_run);
}

/* Asks the controller, takes a step if it may, and returns when to ask again. */
static int64_t ask_and_step(struct volume *volume)
{
    struct hiods_event event = {
        .work = HIODS_BACKGROUND, .operations = 1, .issued_ns = wall_clock_ns()};
    int64_t allowed_ns = control_tell(volume, HIODS_ARRIVAL, &event)->not_before_ns;
    if (allowed_ns > event.time_ns && allowed_ns != HIODS_NEVER)
        return allowed_ns;
    event.started_ns = event.time_ns;
    if (allowed_ns == HIODS_NEVER || !step(volume))
        return event.time_ns + LOOK_EVERY_NS;
    const struct hiods_decision *decision = control_tell(volume, HIODS_COMPLETION, &event);
    return max_i64(event.time_ns + decision->delay_ns,
                   min_i64(decision->not_before_ns, event.time_ns + DAY));
}

/* Returns whether there was anything to do. */
static bool tidy(struct volume *volume, int64_t now_ns, bool job_is_due)
{
    const struct pages *pages = &volume->tables.pages;
    bool is_idle =
        !job_is_due && now_ns - volume->last_exit_ns >= IDLE_NS && TAILQ_EMPTY(&volume->visits);
    if (volume->failure || volume->is_committing)
        return false;
    bool is_due = pages_want_commit(pages) || now_ns - volume->committed_ns >= OLDEST_CHANGE_NS;
    if (!is_due && is_idle && give_back_run(volume))
        return true;
    is_due |= is_idle && now_ns - volume->committed_ns >= IDLE_NS;
    if (pages->touched_count == 0 && now_ns - volume->committed_ns >= OLDEST_CHANGE_NS)
        volume->committed_ns = now_ns;
    return is_due && pages->touched_count > 0 && commit_all(volume);
}

static void *run_job(void *argument)
{
    struct volume *volume = argument;
    engine_lock(volume);
    for (int64_t ask_ns = min_i64(volume->decision->not_before_ns, NEVER); !volume->is_stopping;) {
        int64_t now_ns = wall_clock_ns();
        control_tell(volume, HIODS_TICK, NULL);
        if (now_ns >= ask_ns) {
            ask_ns = ask_and_step(volume);
            now_ns = wall_clock_ns();
        }
        int64_t wake_ns =
            min_i64(ask_ns, min_i64(volume->decision->next_tick_ns, now_ns + LOOK_EVERY_NS));
        if (!tidy(volume, now_ns, ask_ns <= now_ns) && wake_ns > now_ns) {
            pthread_cond_timedwait(&volume->job_called, &volume->lock,
                                   &(struct timespec){wake_ns / SECOND, wake_ns % SECOND});
        } else if (atomic_load(&volume->waiting) > 0) {
            engine_unlock(volume);
            sched_yield();
            engine_lock(volume);
        }
    }
    engine_unlock(volume);
    return NULL;
}

bool volume_start(struct volume *volume, struct error *error)
{
    int code = pthread_create(&volume->job, NULL, run_job, volume);
    volume->has_job = code == 0;
    return code == 0 || fail_run(error, "cannot start the background job: %s", strerror(code));
}

void job_stop(struct volume *volume)
{
    if (!volume->has_job)
        return;
    engine_lock(volume);
    volume->is_stopping = true;
    pthread_cond_signal(&volume->job_called);
    engine_unlock(volume);
    pthread_join(volume->job, NULL);
}
