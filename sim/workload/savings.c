#include "workload/savings.h"

#include "kernel/compressed_size.h"

#include <math.h>

void savings_add_content(struct savings *savings, uint64_t hash, double weight,
                         double compressed_share)
{
    tally_add(&savings->distinct, hash, weight);
    tally_add(&savings->compressed, hash, compressed_share * weight);
    savings->incompressible_blocks += compressed_share == 1 ? weight : 0;
}

double savings_distinct_blocks(const struct savings *savings)
{
    return fmin(tally_sum(&savings->distinct), savings->blocks - savings->zero_blocks);
}

double savings_physical_blocks(const struct savings *savings)
{
    return savings_distinct_blocks(savings) + (savings->zero_blocks > 0);
}

double savings_compressed_bytes(const struct savings *savings)
{
    return tally_sum(&savings->compressed) * MEASURED_BLOCK;
}

struct saving saving_by(const struct savings *savings, enum saving_cause cause)
{
    double data = savings->blocks - savings->zero_blocks,
           distinct = savings_distinct_blocks(savings),
           compressed = tally_sum(&savings->compressed);
    switch (cause) {
    case BY_ZEROS:
        return (struct saving){"zeros", savings->zero_blocks, .left_blocks = data};
    case BY_DEDUPLICATION:
        return (struct saving){"deduplication", data - distinct, distinct, savings->distinct};
    case BY_COMPRESSION:
        return (struct saving){"compression", distinct - compressed, compressed,
                               tally_plus(savings->compressed, -1, savings->distinct)};
    default:
        return (struct saving){"all three", savings->blocks - compressed, compressed,
                               savings->compressed};
    }
}

void savings_counter_release(struct savings_counter *counter)
{
    key_table_release(&counter->contents);
}

static bool is_sampled(const struct savings_counter *counter, uint64_t hash)
{
    return hash <= UINT64_MAX >> counter->halvings;
}

static void halve_sample(struct savings_counter *counter)
{
    struct key_table *contents = &counter->contents;
    counter->halvings++;
    for (uint32_t id = 1; id <= contents->last_id; id++)
        if (!is_sampled(counter, contents->keys[id]))
            key_remove(contents, id);
}

void savings_count_block(struct savings_counter *counter, struct savings *savings, uint64_t hash,
                         uint32_t compressed_bytes, struct error *error)
{
    savings->blocks++;
    savings->zero_blocks += compressed_bytes == 0;
    if (compressed_bytes > 0 && is_sampled(counter, hash) && !key_find(&counter->contents, hash) &&
        key_add(&counter->contents, hash, error))
        savings_add_content(savings, hash, ldexp(1, (int)counter->halvings),
                            (double)compressed_bytes / MEASURED_BLOCK);
    if (counter->contents.count >= counter->most_contents)
        halve_sample(counter);
}
