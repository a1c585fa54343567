#include "tests/support/test.h"

#include "engine/timetable.h"

enum { WORKERS = 1024 };

static size_t questions;

static int64_t due_ns(const struct scheme *scheme, size_t worker)
{
    (void)scheme;
    questions++;
    return worker == 0 ? 5 : 7;
}

static void wake(void *owner)
{
    (void)owner;
}

/* ZFS's answer takes time in proportion to its threads, so asking for each made a run quadratic in
 * them. */
TEST(a_timetable_is_asked_twice_however_many_workers_there_are)
{
    static struct worker workers[WORKERS];
    struct machine machine = {0};
    struct scheme scheme = {.job = &(struct job_type){.due_ns = due_ns}, .workers = WORKERS};
    for (size_t at = 0; at < WORKERS; at++)
        require(event_register(&machine.events, &workers[at].wake, wake, NULL, &(struct error){0}));
    timetable_consult(&(struct engine){
        .machine = &machine, .scheme = &scheme, .state = ENGINE_RUNNING, .workers = workers});
    ck_assert_uint_eq(questions, 2);
    for (size_t at = 0; at < WORKERS; at++)
        require(workers[at].wake.time_ns == (at == 0 ? 5 : 7));
    event_queue_release(&machine.events);
}
