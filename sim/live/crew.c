#include "live/crew.h"

#include "base/memory.h"
#include "base/wall_clock.h"

#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

/* The run's thread is sometimes busy with a task of its own, so the helpers need some in reserve.
 */
enum { TASKS_PER_THREAD = 4, KEY_LOCKS = 1 << 16 };
/* A helper that has found no task for this long sleeps between looks. */
#define SPIN_NS (2 * MILLISECOND)
#define NAP_NS (50 * MICROSECOND)

struct slot {
    struct task task;
    struct fingerprint *contents;
    struct turn {
        uint32_t stamp, ticket;
    } * turns; /* There is one for each metadata operation. */
    size_t content_capacity, turn_capacity;
    struct error error;
    atomic_uint_fast64_t
        finished; /* One more than the number of the member's latest finished task. */
};

struct member {
    struct crew *crew;
    pthread_t thread;
    struct hasher *hasher;
    char *block;
};

struct crew {
    struct real_store *store;
    struct error *error;
    size_t block_size, member_count, started_helpers, slot_count;
    struct member *members; /* Member 0 is the run's own thread. */
    struct slot *slots;
    uint64_t removed;
    uint32_t issued[KEY_LOCKS];
    atomic_uint served[KEY_LOCKS];
    atomic_uint_fast64_t added, taken;
    atomic_bool is_stopping;
};

static size_t lock_of(const struct metadata_op *op)
{
    return scramble(op->key + op->table) % KEY_LOCKS;
}

static struct slot *slot_of(const struct crew *crew, uint64_t number)
{
    return &crew->slots[number % crew->slot_count];
}

/* A sync must cover the tasks before it. */
static void await_earlier_tasks(const struct crew *crew, uint64_t number)
{
    for (uint64_t earlier = number - min_u64(number, crew->slot_count - 1); earlier < number;
         earlier++)
        while (atomic_load(&slot_of(crew, earlier)->finished) <= earlier)
            sched_yield();
}

/* A task that fails still takes its turns, or the later ones would wait for ever. */
static void perform(struct member *member, uint64_t number)
{
    struct crew *crew = member->crew;
    struct slot *slot = slot_of(crew, number);
    const struct plan *plan = &slot->task.plan;
    int64_t began_ns = wall_clock_ns();
    for (uint32_t at = 0;
         slot->task.request.content && at < slot->task.request.blocks && at < plan->hashed_blocks;
         at++) {
        payload_stamp(member->block, crew->block_size, slot->contents[at]);
        hasher_digest(member->hasher, member->block, crew->block_size, &(struct fingerprint){0},
                      &slot->error);
    }
    for (size_t at = 0; at < plan_metadata_count(plan); at++) {
        const struct metadata_op *op = &plan->metadata[at];
        atomic_uint *served = &crew->served[lock_of(op)];
        if (op->verb == SYNC)
            await_earlier_tasks(crew, number);
        while (atomic_load(served) != slot->turns[at].ticket)
            sched_yield();
        if (!slot->error.kind)
            real_store_serve(crew->store, op, slot->turns[at].stamp, &slot->error);
        atomic_fetch_add(served, 1);
    }
    slot->task.length_ns = wall_clock_ns() - began_ns;
    atomic_store(&slot->finished, number + 1);
}

static bool perform_next(struct member *member)
{
    struct crew *crew = member->crew;
    uint_fast64_t number = atomic_load(&crew->taken);
    if (number == atomic_load(&crew->added) ||
        !atomic_compare_exchange_strong(&crew->taken, &number, number + 1))
        return false;
    perform(member, number);
    return true;
}

static void *help(void *argument)
{
    struct member *member = argument;
    for (int64_t worked_ns = wall_clock_ns(); !atomic_load(&member->crew->is_stopping);) {
        if (perform_next(member))
            worked_ns = wall_clock_ns();
        else if (wall_clock_ns() - worked_ns > SPIN_NS)
            nanosleep(&(struct timespec){.tv_nsec = NAP_NS}, NULL);
        else
            sched_yield();
    }
    return NULL;
}

void crew_lend_a_hand(struct crew *crew)
{
    perform_next(crew->members);
}

bool crew_is_full(const struct crew *crew)
{
    return atomic_load(&crew->added) - crew->removed == crew->slot_count;
}

bool crew_is_idle(const struct crew *crew)
{
    return atomic_load(&crew->added) == crew->removed;
}

bool crew_add(struct crew *crew, const struct request *request, const struct plan *plan,
              struct io *io)
{
    assert(!crew_is_full(crew));
    struct slot *slot = slot_of(crew, atomic_load(&crew->added));
    struct task *task = &slot->task;
    task->request = request ? *request : (struct request){0};
    size_t contents = task->request.direction == WRITE ? task->request.blocks : 0;
    if (!plan_copy(&task->plan, plan, crew->error) ||
        !array_reserve(slot->contents, slot->content_capacity, contents, crew->error) ||
        !array_reserve(slot->turns, slot->turn_capacity, plan_metadata_count(plan), crew->error))
        return false;
    task->request.content =
        contents ? memcpy(slot->contents, task->request.content, contents * sizeof *slot->contents)
                 : NULL;
    task->io = io;
    for (size_t at = 0; at < plan_metadata_count(plan); at++)
        slot->turns[at] = (struct turn){real_store_stamp(crew->store, &plan->metadata[at]),
                                        crew->issued[lock_of(&plan->metadata[at])]++};
    atomic_fetch_add(&crew->added, 1);
    return true;
}

const struct task *crew_take_finished(struct crew *crew)
{
    struct slot *slot = slot_of(crew, crew->removed);
    if (atomic_load(&slot->finished) <= crew->removed)
        return NULL;
    crew->removed++;
    if (slot->error.kind)
        error_set(crew->error, slot->error.kind, "%s", slot->error.message);
    return &slot->task;
}

void crew_destroy(struct crew *crew)
{
    if (!crew)
        return;
    atomic_store(&crew->is_stopping, true);
    for (size_t at = 1; at <= crew->started_helpers; at++)
        pthread_join(crew->members[at].thread, NULL);
    for (size_t at = 0; crew->members && at < crew->member_count; at++) {
        hasher_destroy(crew->members[at].hasher);
        free(crew->members[at].block);
    }
    for (size_t at = 0; crew->slots && at < crew->slot_count; at++) {
        plan_release(&crew->slots[at].task.plan);
        free(crew->slots[at].contents);
        free(crew->slots[at].turns);
    }
    free(crew->members);
    free(crew->slots);
    free(crew);
}

static bool add_member(struct crew *crew, struct member *member, enum hash_function hash)
{
    member->crew = crew;
    if (!(member->hasher = hasher_create(hash, crew->error)) ||
        !(member->block = memory_alloc(1, crew->block_size, crew->error)))
        return false;
    payload_prime(member->block, crew->block_size, crew->block_size);
    if (member == crew->members)
        return true;
    int code = pthread_create(&member->thread, NULL, help, member);
    crew->started_helpers += code == 0;
    return code == 0 ||
           fail_run(crew->error, "cpu.threads: cannot start a thread: %s", strerror(code));
}

struct crew *crew_create(size_t helpers, struct real_store *store, enum hash_function hash,
                         size_t block_size, struct error *error)
{
    struct crew *crew = memory_alloc(1, sizeof *crew, error);
    if (!crew)
        return NULL;
    crew->store = store;
    crew->error = error;
    crew->block_size = block_size;
    crew->member_count = helpers + 1;
    crew->slot_count = TASKS_PER_THREAD * crew->member_count;
    bool ok = (crew->members = memory_alloc(crew->member_count, sizeof *crew->members, error)) &&
              (crew->slots = memory_alloc(crew->slot_count, sizeof *crew->slots, error));
    for (size_t at = 0; ok && at < crew->member_count; at++)
        ok = add_member(crew, &crew->members[at], hash);
    if (ok)
        return crew;
    crew_destroy(crew);
    return NULL;
}
