#include "volume/engine/job.h"

#include "base/wall_clock.h"
#include "volume/engine/commit.h"
#include "volume/engine/give_back.h"
#include "volume/engine/sharing.h"

#include <string.h>

#define LOOK_EVERY_NS (20 * MILLISECOND)
/* Clients are idle after this long with no request. */
#define IDLE_NS (500 * MILLISECOND)
/* While they are not, changes wait for a commit as long as Linux lets a dirty page wait. */
#define OLDEST_CHANGE_NS (30 * SECOND)
#define OLDEST_FREED_NS (5 * SECOND)
/* The log's last record has its second copy synced when no other has come for this long. */
#define SETTLE_NS SECOND
enum { MANY_FREED = 16384, REINDEX_STEPS = 32 };

static bool step(struct volume *volume)
{
    struct visit visit = {.event.work = HIODS_BACKGROUND};
    visit_enter(volume, &visit);
    bool had_work = deduplicate_next(volume, &visit);
    volume->status->job_steps += had_work;
    visit_leave(volume, &visit);
    return had_work;
}

static bool reindex_some(struct volume *volume)
{
    struct visit visit = {.event.work = HIODS_BACKGROUND};
    size_t steps = 0;
    if (!volume->tables.totals.reindex_from)
        return false;
    visit_enter(volume, &visit);
    while (steps < REINDEX_STEPS && reindex_next(volume, &visit))
        steps++;
    visit_leave(volume, &visit);
    return steps > 0;
}

bool volume_deduplicate_one(struct volume *volume)
{
    return with_lock(volume, step);
}

bool volume_give_back_some(struct volume *volume)
{
    engine_lock(volume);
    bool had_work = give_back_run(volume) > 0;
    engine_unlock(volume);
    return had_work;
}

bool volume_checkpoint_some(struct volume *volume)
{
    return with_lock(volume, checkpoint_advance);
}

bool volume_reindex_some(struct volume *volume)
{
    return with_lock(volume, reindex_some);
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

/* Freed blocks can be given back only once that is committed, so many of them hasten a commit. */
static bool is_commit_due(const struct volume *volume, int64_t waited_ns, bool is_idle)
{
    return pages_want_commit(&volume->tables.pages) || waited_ns >= OLDEST_CHANGE_NS ||
           (is_idle && waited_ns >= IDLE_NS) ||
           (volume->tables.lately_freed >= MANY_FREED && waited_ns >= OLDEST_FREED_NS);
}

/* Returns whether there was anything to do. */
static bool tidy(struct volume *volume, int64_t now_ns, bool job_is_due)
{
    const struct pages *pages = &volume->tables.pages;
    bool is_idle =
        !job_is_due && now_ns - volume->last_exit_ns >= IDLE_NS && TAILQ_EMPTY(&volume->visits);
    if (volume->failure)
        return false;
    if (volume->has_uncommitted_errors) {
        volume->has_uncommitted_errors = false;
        return commit_totals(volume);
    }
    if (!volume->is_committing && pages_want_commit(pages))
        commit_all(volume);
    if (checkpoint_advance(volume) || give_back_if_due(volume, now_ns, is_idle))
        return true;
    int64_t waited_ns = now_ns - volume->committed_ns;
    if (volume->is_committing || volume->failure)
        return false;
    if (pages->touched_count > 0 && is_commit_due(volume, waited_ns, is_idle))
        return commit_all(volume);
    if (waited_ns >= SETTLE_NS && commit_settle(volume))
        return true;
    if (pages->touched_count == 0 && waited_ns >= OLDEST_CHANGE_NS)
        volume->committed_ns = now_ns;
    return reindex_some(volume);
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
        } else {
            engine_yield(volume);
        }
    }
    engine_unlock(volume);
    return NULL;
}

bool volume_start(struct volume *volume, struct error *error)
{
    if (volume->settings.access != VOLUME_WRITE)
        return true;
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
