#include "advise/systems/subset.h"

#include "advise/census/listing.h"
#include "advise/systems/system.h"
#include "layouts/zfs_geometry.h"

#include <math.h>
#include <string.h>

unsigned parts_with(const struct content_sample *sample, const struct sampled_content *content,
                    const uint8_t *part_of)
{
    unsigned mask = 0;
    for (; content; content = content->further ? &sample->all[content->further] : NULL)
        mask |= 1U << part_of[content->group];
    return mask;
}

static void count_twice(struct counted_twice *sum, double amount, uint32_t references)
{
    sum->distinct += amount;
    sum->copies += amount * references;
}

static void count_allocated(struct subset_sums *sums, const struct sampled_content *content,
                            struct setup setup)
{
    uint32_t sectors = content->sectors[setup.codec];
    count_twice(sums->allocated, sectors, content->references);
    for (uint32_t width = setup.raidz_parity + 1; width <= WIDEST_RAIDZ; width++)
        count_twice(&sums->allocated[width],
                    zfs_allocated_sectors(sectors, (struct vdev_shape){width, setup.raidz_parity}),
                    content->references);
}

static struct newest_data newest_of_part(const struct census *census, const uint8_t *part_of,
                                         size_t part)
{
    struct ages own = {0};
    for (const struct noted_age *noted = census->ages.all;
         noted < census->ages.all + census->ages.count; noted++)
        if (noted->group != UNKNOWN_GROUP && part_of[noted->group] == part)
            own.all[own.count++] = *noted;
    return ages_newest(&own, NEWEST_SHARE);
}

static void count_contents(struct subset_table *table, const struct holding *whole,
                           const uint8_t *part_of)
{
    const struct content_sample *sample = &whole->census->samples[whole->setup.size_class];
    struct newest_data newest[MOST_PARTS];
    for (size_t part = 0; 1U << part < table->masks; part++)
        newest[part] = newest_of_part(whole->census, part_of, part);
    FOR_EACH_SAMPLED (content, sample) {
        double stored = type_of(whole)->content_blocks(whole->setup, content);
        if (content->references == 0 || stored < 0)
            continue;
        struct subset_sums *sums = &table->by_mask[parts_with(sample, content, part_of)];
        sums->stored += stored;
        sums->raw += content->written;
        const struct newest_data *own = &newest[part_of[content->group]];
        sums->raw_as_newest +=
            content->written * ratio_or(content->born > own->boundary, own->share, 1);
        sums->entries += stored > 0;
        sums->shared_entries += stored > 0 && content->references > 1;
        sums->met_again += content->folds & (content->folds - 1) ? stored : 0;
        if (whole->setup.raidz_parity > 0)
            count_allocated(sums, content, whole->setup);
    }
}

static void count_surely_freed(struct subset_table *table, const struct holding *whole,
                               const uint8_t *part_of)
{
    unsigned size_class = sure_class_of(whole->setup);
    const struct content_sample *sample = &whole->census->samples[size_class];
    double weight = 1 / census_share(whole->census, size_class) / census_share_read(whole->census);
    FOR_EACH_SAMPLED (content, sample)
        if (content->references > 1)
            count_twice(&table->by_mask[parts_with(sample, content, part_of)].surely_freed,
                        weight * type_of(whole)->surely_freed_blocks(whole->setup, content),
                        content->references);
}

static void begin_table(struct subset_table *table, size_t parts)
{
    table->masks = 1U << parts;
    memset(table->by_mask, 0, table->masks * sizeof *table->by_mask);
}

void subset_table_fill(struct subset_table *table, const struct holding *whole,
                       const uint8_t *part_of, size_t parts)
{
    begin_table(table, parts);
    count_contents(table, whole, part_of);
    if (type_of(whole)->surely_freed_blocks)
        count_surely_freed(table, whole, part_of);
}

/* A sample does not say how a content's references are divided, so each part gets as many. */
static struct subset_sums sums_of(const struct subset_table *table, unsigned subset)
{
    struct subset_sums all = {0};
    for (unsigned mask = 1; mask < table->masks; mask++) {
        const struct subset_sums *sums = &table->by_mask[mask];
        if (!(mask & subset) || sums->raw + sums->surely_freed.copies == 0)
            continue;
        double inside = (double)__builtin_popcount(mask & subset) / __builtin_popcount(mask);
        all.stored += sums->stored;
        all.raw += sums->raw;
        all.raw_as_newest += sums->raw_as_newest;
        all.entries += sums->entries;
        all.shared_entries += sums->shared_entries;
        /* Otherwise the two offsets may be in two parts, of which the subset has one. */
        all.met_again += mask & ~subset ? 0 : sums->met_again;
        all.surely_freed.distinct += sums->surely_freed.distinct;
        all.surely_freed.copies +=
            fmax(sums->surely_freed.distinct, inside * sums->surely_freed.copies);
        for (size_t width = 0; width <= WIDEST_RAIDZ; width++) {
            all.allocated[width].distinct += sums->allocated[width].distinct;
            all.allocated[width].copies += inside * sums->allocated[width].copies;
        }
    }
    return all;
}

static void take_sums(struct holding *holding, const struct subset_sums *sums)
{
    uint32_t parity = holding->setup.raidz_parity;
    holding->surely_freed = sums->surely_freed.copies - sums->surely_freed.distinct;
    for (uint32_t width = parity + 1; parity > 0 && width <= WIDEST_RAIDZ; width++) {
        const struct counted_twice *stored = sums->allocated, *allocated = &sums->allocated[width];
        double unpadded = (double)width / (width - parity);
        holding->allocation[width] = type_of(holding)->deduplicates
                                         ? ratio_or(allocated->distinct, stored->distinct, unpadded)
                                         : ratio_or(allocated->copies, stored->copies, unpadded);
    }
}

void count_whole_as_subset(struct holding *holding)
{
    static const uint8_t one_part[MOST_GROUPS];
    struct subset_table table;
    begin_table(&table, 1);
    if (holding->setup.raidz_parity > 0)
        count_contents(&table, holding, one_part);
    if (type_of(holding)->surely_freed_blocks)
        count_surely_freed(&table, holding, one_part);
    take_sums(holding, &table.by_mask[1]);
}

/* Returns the subset's share of a sum over all the distinct contents, of which it has `seen_share`
 * in the sample. In a scan of a share, the unseen duplicates are taken to lie where the duplicates
 * at other offsets were met. */
static double share_of_distinct(const struct holding *whole, double seen_share, double met_share)
{
    double if_all_new = 1 / census_share_read(whole->census), likely = whole->unread_stored.likely;
    double unseen = fmax(0, if_all_new / likely - 1);
    return fmin(1, fmax(seen_share / likely, seen_share + unseen * (seen_share - met_share)));
}

static struct tally scaled(struct tally tally, double factor)
{
    return tally_plus((struct tally){0}, factor, tally);
}

static void count_distinct(struct holding *part, const struct holding *whole,
                           const struct subset_sums *own, const struct subset_sums *all,
                           double taken_share)
{
    /* By chance, more or less than the subset's share of the units may have been read. */
    double coverage = taken_share > 0 ? taken_share / part->share_of_data : 1;
    double stored_share = ratio_or(own->stored, all->stored, 0) / coverage;
    double met_share = ratio_or(own->met_again, all->met_again, 0);
    double raw_share =
        share_of_distinct(whole, ratio_or(own->raw, all->raw, 0) / coverage, met_share);
    /* The sample's noise must not give a subset more distinct blocks than it has blocks. */
    double cut =
        fmin(1, ratio_or(part->all.blocks, raw_share * tally_sum(&whole->distinct_raw), 1));
    double entries_share =
        cut *
        share_of_distinct(whole, ratio_or(own->entries, all->entries, 0) / coverage, met_share);
    part->distinct = part->counted =
        scaled(whole->counted, cut * share_of_distinct(whole, stored_share, met_share));
    part->distinct_raw = scaled(whole->distinct_raw, cut * raw_share);
    part->entries = whole->entries * entries_share;
    part->shared_entries =
        fmin(part->entries, whole->shared_entries *
                                ratio_or(own->shared_entries, all->shared_entries, entries_share));
    part->over_limit = scaled(whole->over_limit, part->share_of_data);
}

/* Where the whole's growth saves less than its average, each subset loses the same share of its
 * saving. The subsets then add up to the whole, so that no plan gains by dividing it. */
static double growth_of(const struct holding *part, const struct holding *whole, double new_share)
{
    double stored = stored_blocks(part), excess = whole->growth.stored - stored_blocks(whole);
    if (excess > 0)
        return stored + (part->most_stored - stored) *
                            fmin(1, ratio_or(excess, whole->most_stored - stored_blocks(whole), 1));
    /* Growth can be cheap only for the share of the subset that has duplicates. */
    return stored * fmax(ratio_or(whole->growth.stored, stored_blocks(whole), 1),
                         type_of(whole)->deduplicates ? new_share : 1);
}

struct holding holding_of_subset(const struct holding *whole, const struct subset_table *table,
                                 const struct subset *subset)
{
    if (subset->mask == table->masks - 1)
        return *whole;
    const struct system_type *type = type_of(whole);
    struct subset_sums own = sums_of(table, subset->mask), all = sums_of(table, table->masks - 1);
    struct holding part = *whole;
    part.all = subset->counts;
    part.today = subset->today;
    part.share_of_data = fmax(1, part.all.blocks) / whole->all.blocks;
    part.kinds = subset->kinds;
    part.most_stored = part.all.blocks;
    part.unshared = type->unshared_blocks ? type->unshared_blocks(part.setup, &part.all) : 0;
    part.unshared_margin *= part.share_of_data;
    count_distinct(&part, whole, &own, &all, subset->taken_share);
    take_sums(&part, &own);
    if (type->finish_holding)
        type->finish_holding(&part);
    double new_share = ratio_or(tally_sum(&part.distinct_raw), part.all.blocks, 1);
    part.newest_new_share = fmin(1, new_share * ratio_or(own.raw_as_newest, own.raw, 1));
    part.growth = (struct amount){growth_of(&part, whole, new_share),
                                  fmax(whole->growth.contents, new_share)};
    return part;
}
