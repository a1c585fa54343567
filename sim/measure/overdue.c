#include "measure/overdue.h"

void overdue_add(struct overdue *overdue, int64_t from_ns, int64_t to_ns)
{
    int64_t *changes = overdue->changes;
    for (; to_ns / overdue->bin_ns >= OVERDUE_BINS; overdue->bin_ns *= 2)
        for (size_t at = 0; at < OVERDUE_BINS; at++)
            changes[at] = 2 * at < OVERDUE_BINS ? changes[2 * at] + changes[2 * at + 1] : 0;
    changes[max_i64(0, from_ns) / overdue->bin_ns]++;
    changes[max_i64(0, to_ns) / overdue->bin_ns]--;
}

struct backlog overdue_summary(const struct overdue *overdue)
{
    struct backlog backlog = {0};
    double bin_s = to_seconds(overdue->bin_ns);
    int64_t waiting = 0;
    for (size_t at = 0; at < OVERDUE_BINS; at++) {
        waiting += overdue->changes[at];
        backlog.growth += (double)max_i64(0, overdue->changes[at]);
        if (waiting > 0) {
            backlog.seconds += bin_s;
            backlog.last_s = (double)(at + 1) * bin_s;
        }
    }
    return backlog;
}
