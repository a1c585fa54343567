#include "tests/support/inputs.h"

#include "kernel/event_queue.h"
#include "kernel/random.h"

enum { EVENTS = 40 };

struct probe {
    struct event event;
    const struct probe **fired;
};

static void note_firing(void *owner)
{
    struct probe *probe = owner;
    *probe->fired = probe;
}

/* The reference is a list that is searched in full. Times collide often, to test the ties. */
TEST_EACH(events_fire_by_time_and_then_in_order_of_scheduling, 4)
{
    gsl_rng *random = seeded(_i);
    struct event_queue queue = {0};
    struct probe probes[EVENTS];
    const struct probe *fired = NULL;
    int64_t rank[EVENTS]; /* time * 2^20 + step, or NEVER */
    for (size_t at = 0; at < EVENTS; at++) {
        probes[at].fired = &fired;
        rank[at] = NEVER;
        require(event_register(&queue, &probes[at].event, note_firing, &probes[at],
                               &(struct error){0}));
    }
    for (int64_t step = 0; step < 20000; step++) {
        size_t at = random_below(random, EVENTS), first = 0;
        uint64_t action = random_below(random, 8);
        if (action < 4) {
            int64_t time_ns = queue.now_ns + (int64_t)random_below(random, 10);
            event_schedule(&queue, &probes[at].event, time_ns);
            rank[at] = time_ns << 20 | step;
        } else if (action == 4) {
            event_cancel(&queue, &probes[at].event);
            rank[at] = NEVER;
        } else {
            for (at = 0; at < EVENTS; at++)
                first = rank[at] < rank[first] ? at : first;
            require(event_queue_step(&queue) == (rank[first] != NEVER));
            require(rank[first] == NEVER ||
                    (fired == &probes[first] && queue.now_ns == rank[first] >> 20));
            rank[first] = NEVER;
        }
    }
    event_queue_release(&queue);
}

TEST(a_handler_skips_ahead_only_when_nothing_else_is_due_first)
{
    struct event_queue queue = {0};
    struct event own, other;
    require(event_register(&queue, &own, NULL, NULL, &(struct error){0}));
    require(event_register(&queue, &other, NULL, NULL, &(struct error){0}));
    event_schedule(&queue, &other, 100);
    ck_assert(event_continue_at(&queue, &own, 99));
    ck_assert(!event_continue_at(&queue, &own, 100));
    ck_assert_int_eq(queue.now_ns, 99);
    ck_assert(event_is_scheduled(&own));
    event_queue_release(&queue);
}
