/* A sketch is a census in a file. It is the bytes "\x89HIODSK\n", its version (3), and then
 * little-endian words in the order in which sketch.c transfers them, which end with a CRC-32.
 * Version 2 lacks the samples from large records on, btrfs's counts and the groups' facts.
 * Version 1 also lacks the sources, the ages, the second view and all that a scan of a share needs.
 */
#pragma once

#include "advise/census/census.h"
#include "advise/census/sketch_file.h"
#include "capture/scan/scan.h"
#include "files/output.h"

/* How far a scan has come. A checkpoint is a sketch that has this too. */
struct scan_progress {
    struct scan_place place; /* In the pass that is under way. */
    double done_share;       /* The share that whole passes have read. */
    double pass_share;       /* The share at which the pass under way ends, or 0 between passes. */
    double began_time;       /* In seconds since 1970, or 0 if that is not known. */
    uint64_t signature;      /* The inventory's, when the scan began. */
    struct unit_plan units;
    struct findings read_findings;
};

/* With `progress`, it saves a checkpoint. */
bool sketch_save(struct census *census, struct scan_progress *progress, const char *path,
                 const struct input_files *inputs, struct error *error);

/* Adds a whole census to this one, as if its data had been written next. The census takes the
 * sketch's share, so all its inputs must have the same. */
bool sketch_merge(struct census *census, const char *path, struct error *error);
/* Reads a checkpoint into an empty census, and zeroed progress. */
bool sketch_resume(struct census *census, struct scan_progress *progress, const char *path,
                   struct error *error);
