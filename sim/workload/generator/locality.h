/* Requests with the locality that real traces have and DEDISbench lacks: sizes that vary, bursts,
 * duplicates of recent data in runs, and rewrites of an address with what it already holds. */
#pragma once

#include "config/config.h"
#include "kernel/random.h"
#include "kernel/request.h"

enum { LONGEST_LOCAL_REQUEST = 256 };

struct locality_options {
    bool enabled;
    double small_share;
    double duplicate_share, rewrite_share, run_length, distance, read_share;
    double burst_length;
    int64_t burst_gap_ns;
};

extern const struct option locality_options[];

bool locality_is_enabled(const struct config *config);

struct written_block {
    uint64_t address;
    struct fingerprint content;
};

/* One process's. */
struct locality {
    struct locality_options options;
    gsl_rng *random;
    uint64_t first, blocks; /* its slice */
    double mean_blocks;
    uint64_t fresh;

    struct written_block *history; /* a ring of the latest blocks that it wrote */
    uint64_t history_mask, written;
    uint64_t run_left, run_source; /* of the present run; the source is 0 for new content */

    uint64_t burst_left;
    enum direction burst_direction;
    double next_burst_ns, now_ns;
};

/* The caller fills in `random` to `fresh` first. Release it even if this fails. */
bool locality_init(struct locality *locality, const struct config *config, struct error *error);
void locality_release(struct locality *locality);
void locality_begin_phase(struct locality *locality);

/* Fills in the request's time, direction, address and size, and a write's content. `left` is how
 * many reads and writes the phase still has, and `interval_ns` their mean spacing. */
void locality_next(struct locality *locality, const uint64_t left[DIRECTIONS], double interval_ns,
                   struct request *request, struct fingerprint *content);
