#include "models/metadata/contention.h"

#include "base/memory.h"

#include <math.h>
#include <stdlib.h>

bool contention_init(struct contention *contention, size_t threads, struct error *error)
{
    *contention = (struct contention){.threads = threads};
    return (contention->leaves_ns = memory_alloc(threads, sizeof *contention->leaves_ns, error));
}

void contention_release(struct contention *contention)
{
    free(contention->leaves_ns);
}

int64_t contention_finish_ns(struct contention *contention, const struct backend *backend,
                             const struct metadata_op *ops, size_t count, int64_t start_ns,
                             int64_t finish_ns)
{
    struct lock_use uses[MOST_LOCKS] = {0};
    for (const struct metadata_op *op = ops; op < ops + count; op++)
        if (op->table < KEYED_TABLES && op->verb != SYNC)
            backend->type->locks(backend, op, uses);

    int64_t *own = contention->leaves_ns, slept_ns = 0, passed_ns = 0;
    double others = 0;
    for (int64_t *leaves = own; leaves < contention->leaves_ns + contention->threads; leaves++) {
        others += *leaves > start_ns;
        own = *leaves < *own ? leaves : own;
    }
    for (size_t lock = 0; lock < MOST_LOCKS; lock++) {
        if (uses[lock].held_ns == 0)
            continue;
        double share = fmin(1, (double)uses[lock].held_ns / (double)(finish_ns - start_ns));
        double sleep_ns = (double)uses[lock].handoffs_ns * (1 - pow(1 - share, others));
        slept_ns += (int64_t)sleep_ns;
        /* The lock idles while its next holder wakes. That one serves all who wait behind it. */
        int64_t *free_ns = &contention->free_ns[lock];
        *free_ns = max_i64(*free_ns, start_ns) + uses[lock].held_ns +
                   (int64_t)(sleep_ns / fmax(1, others));
        passed_ns = max_i64(passed_ns, *free_ns);
    }
    return *own = max_i64(finish_ns + slept_ns, passed_ns);
}
