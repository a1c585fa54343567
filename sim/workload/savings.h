/* What data at rest would save, in blocks: first by leaving out zeros, then by deduplication, and
 * then by compression. `trace scan`, `trace stats` and `size` all count and report their savings
 * here. */
#pragma once

#include "base/error.h"
#include "tables/key_table.h"
#include "tables/tally.h"

/* Zeroed savings are those of no data. */
struct savings {
    double blocks, zero_blocks;
    struct tally distinct, compressed; /* Contents but zeros, before and after compression. */
    double incompressible_blocks;      /* Distinct contents that do not shrink. */
};

/* Counts a distinct content that is not zeros. In a sample it stands for `weight` contents. After
 * compression it takes `compressed_share` of a block. */
void savings_add_content(struct savings *savings, uint64_t hash, double weight,
                         double compressed_share);

/* Returns the distinct contents, which a sample's estimate must not put above the blocks. */
double savings_distinct_blocks(const struct savings *savings);
/* Returns the blocks that deduplication alone stores. One of them is for all the zeros. */
double savings_physical_blocks(const struct savings *savings);
double savings_compressed_bytes(const struct savings *savings);

enum saving_cause { BY_ZEROS, BY_DEDUPLICATION, BY_COMPRESSION, BY_ALL_THREE, SAVING_CAUSES };

struct saving {
    const char *cause;
    double saved_blocks, left_blocks;
    struct tally sampled; /* The part of `saved_blocks` that is estimated, for its error. */
};

struct saving saving_by(const struct savings *savings, enum saving_cause cause);

/* Finds the distinct contents among blocks as they pass, in bounded memory. Each time that it holds
 * `most_contents`, it goes on with half of them. Start it zeroed but for that limit. */
struct savings_counter {
    size_t most_contents;
    struct key_table contents;
    unsigned halvings; /* The sample has the contents whose hashes begin with this many zeros. */
};

void savings_counter_release(struct savings_counter *counter);
/* Counts one block. A compressed size of 0 stands for zeros. */
void savings_count_block(struct savings_counter *counter, struct savings *savings, uint64_t hash,
                         uint32_t compressed_bytes, struct error *error);
