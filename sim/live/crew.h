/* A crew lets several engine threads hash and use the real metadata store at once.
 *
 * The run's own thread applies the scheme to each request, and adds the plan as a task. Helper
 * threads take tasks in order, and so does the run's thread when it has nothing else to do. Each
 * key has a ticket lock, so the store sees the operations on one key in the order of their plans.
 * The run's thread gets the finished tasks back in order too, and sends their device operations. */
#pragma once

#include "live/payload.h"
#include "live/real_store.h"
#include "store/plan.h"

struct io;

struct task {
    struct plan plan;
    struct request request; /* Background work has one of no blocks. */
    struct io *io;
    int64_t length_ns; /* A thread spent this long on it. */
};

struct crew;

/* Starts `helpers` threads, which inherit the caller's cores. The store must outlive the crew. */
struct crew *crew_create(size_t helpers, struct real_store *store, enum hash_function hash,
                         size_t block_size, struct error *error);
void crew_destroy(struct crew *crew);

bool crew_is_full(const struct crew *crew);
bool crew_is_idle(const struct crew *crew);
/* Copies the plan and the request, which may be NULL. The crew must not be full. */
bool crew_add(struct crew *crew, const struct request *request, const struct plan *plan,
              struct io *io);
/* Does the oldest task that no thread has taken, if there is one. */
void crew_lend_a_hand(struct crew *crew);
/* Removes the oldest task if it is finished, and otherwise returns NULL. It lasts until the next is
 * added. If it failed, the error that the crew was created with is set. */
const struct task *crew_take_finished(struct crew *crew);
