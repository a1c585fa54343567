/* The list of phases in a generated workload. */
#pragma once

#include "config/option.h"
#include "kernel/request.h"

enum hint { HINT_IS_NONE, HINT_IS_NODEDUP, HINT_IS_PREFETCH };

struct phase_options {
    int64_t bytes[TRIM + 1]; /* These are indexed by direction. */
    int64_t copy_bytes;
    double rate_iops, target_iops;
    int64_t duration_ns;
    int hint;
    int64_t flush_every;
    bool fua;
};

extern const struct hiods_option phase_options[];

struct phases {
    struct phase_options *all;
    size_t count;
    double requests; /* All the phases together make this many. */
    bool any_copies;
};

static inline uint64_t requests_in(int64_t bytes, int64_t request_size)
{
    return (uint64_t)((bytes + request_size - 1) / request_size);
}

/* A first phase that writes `populate_bytes` is added if that is above 0. Free `all` afterwards,
 * even if this fails. */
bool phases_read(struct phases *phases, const json_t *list, int64_t populate_bytes,
                 int64_t request_size, struct error *error);
