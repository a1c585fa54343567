#include "models/metadata/leveldb/lsm_tree.h"

#include "base/memory.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

struct stretch {
    const struct parcel *parcels;
    size_t count;
};

static void start_memtable(struct lsm_tree *tree)
{
    tree->memtable = (struct parcel){.low = UINT64_MAX, .first_put = tree->puts};
}

void lsm_init(struct lsm_tree *tree, struct lsm_shape shape)
{
    *tree = (struct lsm_tree){.shape = shape, .blocks_numbered = 1, .runs[0].end_put = INT64_MIN};
    start_memtable(tree);
}

void lsm_release(struct lsm_tree *tree)
{
    free(tree->parcels);
}

static struct stretch level_of(const struct lsm_tree *tree, size_t level)
{
    size_t first = 0;
    for (size_t deeper = level + 1; deeper < LSM_LEVELS; deeper++)
        first += tree->in_level[deeper];
    return (struct stretch){tree->parcels + first, tree->in_level[level]};
}

/* A stretch as one parcel. */
static struct parcel united(struct stretch stretch)
{
    struct parcel all = {.low = UINT64_MAX, .first_put = INT64_MAX};
    for (size_t at = 0; at < stretch.count; at++) {
        const struct parcel *parcel = &stretch.parcels[at];
        all = (struct parcel){min_u64(all.low, parcel->low), max_u64(all.high, parcel->high),
                              min_i64(all.first_put, parcel->first_put),
                              all.entries + parcel->entries};
    }
    return all;
}

static double entries_within(struct stretch stretch, const struct parcel *range)
{
    double entries = 0;
    for (size_t at = 0; at < stretch.count; at++) {
        const struct parcel *parcel = &stretch.parcels[at];
        uint64_t low = max_u64(parcel->low, range->low), high = min_u64(parcel->high, range->high);
        if (low <= high)
            entries += parcel->entries * ((double)(high - low) + 1) /
                       ((double)(parcel->high - parcel->low) + 1);
    }
    return entries;
}

/* Fills in the run, and where the one after it ends. */
static void describe_run(struct lsm_tree *tree, struct sorted_run *run, struct parcel parcel)
{
    uint64_t span = parcel.high - parcel.low;
    double keys = (double)min_u64(span, tree->shape.key_space) + 1;
    double blocks = ceil(parcel.entries / tree->shape.block_entries);
    *run =
        (struct sorted_run){parcel.low, span, run->end_put,
                            (uint64_t)(fmin(blocks / keys, 0.5) * 0x1p64), tree->blocks_numbered};
    run[1].end_put = parcel.first_put;
    tree->blocks_numbered += (uint64_t)blocks + 1;
}

static void list_runs(struct lsm_tree *tree)
{
    struct sorted_run *run = tree->runs;
    run->end_put = tree->in_memory_from;
    struct stretch young = level_of(tree, 0);
    for (size_t at = young.count; at-- > 0;)
        describe_run(tree, run++, young.parcels[at]);
    for (size_t level = 1; level < LSM_LEVELS; level++)
        if (tree->in_level[level] > 0)
            describe_run(tree, run++, united(level_of(tree, level)));
    assert(run < tree->runs + COUNT_OF(tree->runs));
    run->end_put = INT64_MIN;
}

bool lsm_seal(struct lsm_tree *tree, struct error *error)
{
    if (!array_reserve(tree->parcels, tree->parcel_capacity, tree->parcel_count + 1, error))
        return false;
    tree->memtable.entries = (double)(tree->puts - tree->memtable.first_put);
    tree->parcels[tree->parcel_count++] = tree->memtable;
    tree->has_immutable = true;
    start_memtable(tree);
    return true;
}

double lsm_immutable_entries(const struct lsm_tree *tree)
{
    return tree->parcels[tree->parcel_count - 1].entries;
}

void lsm_flushed(struct lsm_tree *tree)
{
    tree->has_immutable = false;
    tree->in_memory_from = tree->memtable.first_put;
    tree->in_level[0]++;
    list_runs(tree);
}

static struct compaction plan_compaction(const struct lsm_tree *tree, size_t level)
{
    struct stretch own = level_of(tree, level), next = level_of(tree, level + 1);
    struct stretch moving = {own.parcels, level == 0 ? own.count : 1};
    struct parcel range = united(moving);
    /* A parcel's worth of a level is a slice of its range, as narrow as the level is dense there.
     * What the next level has in that slice is rewritten with it. */
    double overlap = entries_within(next, &range) * range.entries / entries_within(own, &range);

    bool merges = overlap > 0;
    for (size_t at = 1; at < moving.count; at++)
        merges |= entries_within((struct stretch){moving.parcels, at}, &moving.parcels[at]) > 0;
    return (struct compaction){level, moving.count, merges ? range.entries + overlap : 0};
}

double lsm_pick(const struct lsm_tree *tree, struct compaction *compaction)
{
    size_t fullest = 0;
    double best = (double)tree->in_level[0] / LEVEL0_COMPACT, limit = tree->shape.level1_entries;
    for (size_t level = 1; level + 1 < LSM_LEVELS; level++) {
        double score = tree->in_level[level] ? united(level_of(tree, level)).entries / limit : 0;
        if (score > best) {
            best = score;
            fullest = level;
        }
        limit *= tree->shape.level_ratio;
    }
    if (best >= 1)
        *compaction = plan_compaction(tree, fullest);
    return best;
}

/* Merging drops overwritten and deleted entries, so the deepest level never holds more than the
 * live keys. The oldest parcels are the ones to shrink. */
static void drop_obsolete(struct lsm_tree *tree, size_t deepest)
{
    double excess = united(level_of(tree, deepest)).entries - (double)max_i64(tree->live_keys, 1);
    struct parcel *oldest = tree->parcels;
    while (tree->in_level[deepest] > 1 && excess >= oldest->entries) {
        excess -= oldest->entries;
        double entries = oldest[1].entries;
        oldest[1] = united((struct stretch){oldest, 2});
        oldest[1].entries = entries;
        oldest++;
        tree->in_level[deepest]--;
        tree->parcel_count--;
    }
    oldest->entries = fmax(1, oldest->entries - fmax(0, excess));
    memmove(tree->parcels, oldest, tree->parcel_count * sizeof *oldest);
}

void lsm_compacted(struct lsm_tree *tree, const struct compaction *compaction)
{
    size_t target = compaction->level + 1;
    tree->in_level[compaction->level] -= compaction->parcels;
    tree->in_level[target] += compaction->parcels;
    if (compaction->entries > 0 && level_of(tree, target).parcels == tree->parcels)
        drop_obsolete(tree, target);
    list_runs(tree);
}
