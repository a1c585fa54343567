/* This model adds the locality that real traces have and DEDISbench lacks: varying sizes, bursts,
 * runs that duplicate recent data, and rewrites of an address with data that it held before. */
#pragma once

#include "config/config.h"
#include "kernel/random.h"
#include "kernel/request.h"
#include "workload/generator/repeats.h"

enum { LONGEST_LOCAL_REQUEST = 256 };

struct locality_options {
    bool enabled;
    double small_share;
    double duplicate_share, rewrite_share, run_length, distance, read_share;
    double burst_length;
    int64_t burst_gap_ns;
    bool mixes_bursts;
    const json_t *repeats;
    double distance_scale;
};

extern const struct hiods_option locality_options[];

bool locality_is_enabled(const struct config *config);

struct written_block {
    uint64_t address;
    struct fingerprint content;
};

/* Each process has its own locality state. */
struct locality {
    struct locality_options options;
    gsl_rng *random;
    uint64_t first, blocks; /* These give the process's slice of the span, in blocks. */
    double mean_blocks;
    uint64_t fresh;

    struct written_block *history; /* This ring holds the latest blocks that the process wrote. */
    uint64_t history_mask, written;
    /* The current run has `run_left` more blocks. It repeats the history from `run_source`, or is
     * new content if that is 0. */
    uint64_t run_left, run_source;

    /* With a list of repeats, this much is left of the current run, and of the phase. */
    struct repeats repeats;
    struct run_of_blocks run;
    double filler_blocks; /* A write that belongs to no chain has this mean size. */
    double blocks_left, runs, write_requests;

    uint64_t burst_left;
    enum direction burst_direction;
    double next_burst_ns, now_ns;
};

/* The caller first sets the fields from `random` to `fresh`. Release the locality even if this
 * fails. */
bool locality_init(struct locality *locality, const struct config *config, struct error *error);
void locality_release(struct locality *locality);
void locality_begin_phase(struct locality *locality, uint64_t writes);

/* Fills in the request's time, direction, address and size, and a write's content. `left` is how
 * many reads and writes the phase still has, and `interval_ns` their mean spacing. Runs that repeat
 * set their own sizes, so this may correct the writes that are left. */
void locality_next(struct locality *locality, uint64_t left[DIRECTIONS], double interval_ns,
                   struct request *request, struct fingerprint *content, struct error *error);
