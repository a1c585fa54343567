/* Plans a process's writes as extents, of which some repeat earlier ones whole.
 *
 * Each item of `workload.locality.repeats` is a class of extents with one length and one distance.
 * A chain is a new extent and its repeats, each of which is due that distance after the last.
 * Chains begin evenly over as much of the phase as leaves them room to end, in whatever time the
 * repeats leave. The rest is data that never repeats. So the shares and distances hold even where a
 * distance is a good part of the whole. */
#pragma once

#include "config/config.h"
#include "kernel/random.h"

extern const struct hiods_option repeat_options[];

struct repeat_class {
    int64_t run_length;
    double distance, share;
    bool in_place;
    /* Each chain has this many repeats. So many chains begin within the first `begin_by` blocks. */
    double repeats, chains, begin_by, begun;
};

/* Its blocks have the contents that count up from `content`. */
struct run_of_blocks {
    uint64_t address, content, blocks;
};

struct due_repeat {
    double due;
    struct run_of_blocks run;
    uint32_t class, left;
};

/* It starts zeroed. */
struct repeats {
    struct repeat_class *classes;
    size_t class_count;
    struct due_repeat *heap;
    size_t due_count, heap_capacity;
    double written;
    double filler_share, filler_written; /* Filler is the data that never repeats. */
};

bool repeats_init(struct repeats *repeats, const json_t *list, struct error *error);
void repeats_release(struct repeats *repeats);
void repeats_begin_phase(struct repeats *repeats, double blocks);

/* Returns the mean length that data which never repeats must have, to bring all requests to this
 * mean. */
double repeats_filler_blocks(const struct repeats *repeats, double mean_blocks,
                             double longest_request);

/* `run` comes as one of new data, at a random address. It is changed if a repeat
 * is due or a chain should begin. Returns whether its content is still new. */
bool repeats_next(struct repeats *repeats, gsl_rng *random, struct run_of_blocks *run,
                  struct error *error);
