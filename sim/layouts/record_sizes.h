/* How far a record compresses under one codec, from what a capture measured (kernel/data_note.h).
 *
 * A record that was measured gets that size. Any other gets its basis, times the ratio of size to
 * basis in the measured records that have a like basis. Those that lie nearest count most, since
 * neighbouring records tend to hold the same kind of data. */
#pragma once

#include "config/report.h"
#include "kernel/data_note.h"
#include "tables/key_table.h"

/* Start the sizes zeroed but for the codec. */
struct record_sizes {
    enum record_codec codec;
    struct key_table keys;
    struct size_sums {
        double records, basis, bytes;
    } * sums;
    size_t capacity;
    /* The errors of prediction, for each class. A measured record is first predicted from the
     * earlier ones. */
    struct size_errors {
        double records, bytes, squared_error;
    } errors[RECORD_CLASSES];
    /* For each class, the latest ratio of size to basis that was worked out, and a key for the
     * stratum and the region that it holds for. Neighbouring records often have the same. */
    struct latest_ratio {
        uint64_t key;
        double ratio;
    } latest[ALL_RECORD_CLASSES];
    /* Counts of the sizes that were given out, by where they came from. */
    uint64_t measured, estimated, unsampled;
};

void record_sizes_release(struct record_sizes *sizes);
/* Passes over a note about anything but its codec. */
bool record_sizes_learn(struct record_sizes *sizes, const struct data_note *note,
                        struct error *error);

/* Adds to the sums that have this key. */
bool record_sizes_add(struct record_sizes *sizes, uint64_t key, struct size_sums sums,
                      struct error *error);
/* Frees memory by keeping only the sums over all volumes together. */
bool record_sizes_forget_places(struct record_sizes *sizes, struct error *error);

/* Returns the compressed size of the record of `bytes` that has these blocks from `address` on. */
uint32_t record_sizes_of(struct record_sizes *sizes, uint64_t address, const block_brief *briefs,
                         uint32_t bytes);
/* Does the same for a large record whose basis is known. */
uint32_t record_sizes_of_large(struct record_sizes *sizes, uint64_t address, uint32_t bytes,
                               uint32_t basis);

/* Returns the standard error of the sum of many estimates in this class, as a share of that sum. */
double record_sizes_error(const struct record_sizes *sizes, unsigned size_class);
/* Says how many sizes were estimated. */
void record_sizes_report(const struct record_sizes *sizes, size_t record_blocks,
                         struct report *report);
