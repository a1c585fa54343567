/* Works out the data that a workload leaves, in bounded memory.
 *
 * Writes, trims and notes are cut into regions, and gathered by the stretch of addresses that they
 * fall in. What has been gathered goes into a temporary SQLite table. SQLite sorts the rows by
 * stretch, on disk if need be, and the last word on each block goes to a census. That takes up to
 * 20 bytes of temporary disk for each block that is written, and 60 for each request. */
#pragma once

#include "advise/census/census.h"

struct final_state;

struct final_state *final_state_create(struct error *error);
void final_state_destroy(struct final_state *state);

bool final_state_note(struct final_state *state, const struct data_note *note, struct error *error);
/* Takes any request. A write has a brief for each block. */
bool final_state_follow(struct final_state *state, const struct request *request,
                        const block_brief *briefs, struct error *error);

/* Each volume becomes a group with no name, whose `volume` is its number in the addresses. */
bool final_state_count(struct final_state *state, struct census *census, const _Atomic bool *stop,
                       struct error *error);
