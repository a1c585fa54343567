/* Drives a scheme by hand, and spells its plans for comparison with a paper's flowchart.
 *
 * A metadata operation is its table (M, I, R for Metadata, Index and Reverse Index; C for
 * reference counts; F for FreeBlocks) and its verb: = found, ? not found, + new, ~ changed, -
 * deleted. A device operation is r, w or c (read from a cache) and its location, with xN if it has
 * N blocks. */
#pragma once

#include "tests/support/test.h"

#include "dedup/scheme.h"

struct scheme *scheme_of(const struct config *config, uint64_t capacity_blocks);

/* Each character of `contents` is one block's content. */
const char *plan_of(struct scheme *scheme, enum direction direction, uint64_t address,
                    const char *contents, uint8_t flags);
const char *plan_of_write(struct scheme *scheme, uint64_t address, const char *contents);
const char *plan_of_read(struct scheme *scheme, uint64_t address, uint32_t blocks);
const char *plan_of_background(struct scheme *scheme);

uint64_t counter_of(const struct scheme *scheme, const char *name);

/* Lets a pipelined scheme add the end of its plan, as the engine would. Returns `plan`. */
const struct plan *whole_plan(struct scheme *scheme, const struct plan *plan);
