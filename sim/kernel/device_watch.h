/* Tells whether a device has lately spent most of its time on work that nobody asked for, such as a
 * rebuild or garbage collection. Whoever waits for such a device is really waiting for that work.
 */
#pragma once

#include "kernel/account.h"

/* A watch starts zeroed. Each pair is the device's time on ordinary work, and on the other work. */
struct device_watch {
    uint64_t recent_ns[2];
    uint64_t ledger_ns[2]; /* The ledger's totals when the watch last read it. */
};

/* `waiter` is the use of the operations that are waited for, which counts as ordinary work. One
 * watch must always be given the same. */
static inline bool device_is_taken_by_others(struct device_watch *watch,
                                             const struct device_ledger *ledger,
                                             enum device_use waiter)
{
    uint64_t totals_ns[2] = {0};
    for (size_t use = 0; use < DEVICE_USES; use++)
        totals_ns[use > USE_FLUSH && use != waiter] += ledger->busy_ns[use];
    for (size_t is_other = 0; is_other < 2; is_other++) {
        watch->recent_ns[is_other] += totals_ns[is_other] - watch->ledger_ns[is_other];
        watch->ledger_ns[is_other] = totals_ns[is_other];
    }
    for (; watch->recent_ns[0] + watch->recent_ns[1] > 4 * SECOND; watch->recent_ns[0] /= 2)
        watch->recent_ns[1] /= 2;
    return watch->recent_ns[1] > watch->recent_ns[0];
}
