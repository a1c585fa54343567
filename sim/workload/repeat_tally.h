/* Counts a trace's runs of duplicates by length and distance, as the generator's
 * `workload.locality.repeats` takes them. A run goes on while both its addresses and the blocks
 * that it repeats follow one another. */
#pragma once

#include "kernel/request.h"

#include <jansson.h>

enum { LENGTH_OCTAVES = 12, DISTANCE_STEPS = 96 };

/* It starts zeroed. */
struct repeat_tally {
    struct open_run {
        uint64_t written; /* This numbers the stream's blocks. */
        uint64_t next_address, next_source;
        double blocks, distance;
    } streams[MAX_STREAMS];
    /* A cell covers an octave of lengths and half an octave of distances. */
    struct repeat_cell {
        double runs, blocks, block_distance;
    } cells[LENGTH_OCTAVES][DISTANCE_STEPS];
    double lasting_blocks[DISTANCE_STEPS];
};

/* Notes a written block, and returns its place, which is never 0. `source` is the place of its
 * latest copy, `distance` blocks ago, or 0 if none is stored. */
uint64_t repeat_tally_add(struct repeat_tally *tally, uint64_t address, uint64_t source,
                          uint64_t distance);
/* Notes that so many duplicates from this distance are still stored beside their original at the
 * end. */
void repeat_tally_add_lasting(struct repeat_tally *tally, uint64_t distance, uint64_t blocks);
/* Returns a new list of classes, with their shares of so many blocks. Duplicates that did not last
 * become repeats in place, which also leave one copy. */
json_t *repeat_tally_classes(struct repeat_tally *tally, double blocks_written);
