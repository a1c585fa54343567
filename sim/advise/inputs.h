/* Works out how the inputs of `advise` belong together, before any file is scanned: which sketches
 * are of an earlier date, and whether two inputs have data in common. */
#pragma once

#include "advise/census/census.h"
#include "workload/trace/files.h"

struct sketch_input {
    const char *path;
    json_t *sources;
    double read_share;
    bool hashes_sizes;
    bool is_outdated; /* A later input is of the same folders. */
};

/* Start the inputs zeroed. */
struct advice_inputs {
    struct sketch_input *sketches;
    size_t sketch_count;
    json_t *scan; /* An array with the report of the files that are to be scanned, if any. */
    bool are_all_separate; /* The user says that no two have data in common. */
};

/* Reads every sketch through, and fails for one that cannot be used. */
bool inputs_open_sketches(struct advice_inputs *inputs, struct trace_files paths, uint64_t seed,
                          struct error *error);
/* Marks the outdated sketches, and fails if any of the other inputs have data in common. */
bool inputs_relate(struct advice_inputs *inputs, struct error *error);
/* Fails if the traces, whose sources these are, have data in common with another input. */
bool inputs_check_traces(const struct advice_inputs *inputs, const json_t *sources,
                         struct error *error);
/* Fails unless the same share was read of each sketch. `share` is that of the other inputs, or NaN
 * if there are none. It is 0 if a time limit will decide it. */
bool inputs_check_shares(const struct advice_inputs *inputs, double share, struct error *error);
/* Says whether a scan must hash its blocks as a sketch of version 1 did. */
bool inputs_hash_sizes(const struct advice_inputs *inputs);
/* Says whether any sketch is a part of the data, and not only an earlier state of it. */
bool inputs_have_current_sketch(const struct advice_inputs *inputs);

/* Merges the sketches that are not outdated into the census. */
bool inputs_merge(const struct advice_inputs *inputs, struct census *census, struct error *error);
/* Returns a census of the same folders as `present` at an earlier date, or NULL if there is none.
 */
struct census *inputs_earlier_census(const struct advice_inputs *inputs,
                                     const struct census *present, json_t *warnings,
                                     struct error *error);
void inputs_release(struct advice_inputs *inputs);
