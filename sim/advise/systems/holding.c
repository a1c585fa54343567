#include "advise/census/listing.h"
#include "advise/systems/subset.h"
#include "advise/systems/system.h"

#include <math.h>
#include <stdlib.h>

enum { RATIO_STEPS = 128 };
/* A thin volume offers at most this multiple of the planned data, unless today's disks are larger.
 */
#define LARGEST_OFFER 1.5

/* Contents are sorted into steps by the ratio of their stored to their raw blocks. */
struct step {
    double raw, stored;
};

enum quantity_counted { STORED, RAW, ENTRIES, QUANTITIES };

/* Sums over the contents that were seen. */
struct seen {
    struct step steps[RATIO_STEPS + 1];
    double newest[QUANTITIES]; /* Of the contents that only the newest data has. */
    struct sightings sightings[QUANTITIES];
};

/* Returns that ratio for the tenth of the contents that lies at one end of the steps. */
static double ratio_of_tenth(const struct step *step, int direction, double all_raw)
{
    double left = all_raw / 10, stored = 0;
    for (size_t count = 0; left > 0 && count <= RATIO_STEPS; count++) {
        const struct step *next = step + direction * (int)count;
        double taken = fmin(left, next->raw);
        stored += taken > 0 ? taken * next->stored / next->raw : 0;
        left -= taken;
    }
    return all_raw > 0 ? stored / (all_raw / 10) : 1;
}

static void count_seen(struct holding *holding, struct seen *seen, data_age boundary)
{
    const struct census *census = holding->census;
    struct setup setup = holding->setup;
    double weight = 1 / census_share(census, setup.size_class);
    FOR_EACH_SAMPLED (content, &census->samples[setup.size_class]) {
        double stored = type_of(holding)->content_blocks(setup, content) * weight;
        if (content->references == 0 || stored < 0)
            continue;
        const double amounts[QUANTITIES] = {stored, content->written * weight,
                                            stored > 0 ? weight : 0};
        tally_add(&holding->distinct, content->hash, stored);
        tally_add(&holding->distinct_raw, content->hash, amounts[RAW]);
        holding->entries += amounts[ENTRIES];
        holding->shared_entries += content->references > 1 ? amounts[ENTRIES] : 0;
        struct step *step = &seen->steps[(size_t)(RATIO_STEPS * fmin(1, stored / amounts[RAW]))];
        step->raw += amounts[RAW];
        step->stored += stored;
        for (size_t quantity = 0; content->born > boundary && quantity < QUANTITIES; quantity++)
            seen->newest[quantity] += amounts[quantity];
        for (size_t quantity = 0; census->read_share < 1 && quantity < QUANTITIES; quantity++)
            sightings_add(&seen->sightings[quantity], content->folds, amounts[quantity]);
    }
    double raw = tally_sum(&holding->distinct_raw);
    holding->best_ratio = ratio_of_tenth(seen->steps, 1, raw);
    holding->worst_ratio = ratio_of_tenth(seen->steps + RATIO_STEPS, -1, raw);
}

/* Of the contents that were seen once, those that scaling up would count too often have copies. */
static void add_unread(struct holding *holding, struct seen *seen)
{
    const struct census *census = holding->census;
    holding->unread_stored = distinct_in_all(&seen->sightings[STORED], census);
    holding->unread_entries = distinct_in_all(&seen->sightings[ENTRIES], census);
    double raw = distinct_in_all(&seen->sightings[RAW], census).likely,
           entries = holding->unread_entries.likely;
    double lone = (holding->entries - holding->shared_entries) *
                  fmax(0, 2 * entries - 1 / census_share_read(census));
    holding->distinct =
        tally_plus((struct tally){0}, holding->unread_stored.likely, holding->distinct);
    holding->distinct_raw = tally_plus((struct tally){0}, raw, holding->distinct_raw);
    holding->entries *= entries;
    holding->shared_entries = fmax(0, holding->entries - lone);
    seen->newest[STORED] *= holding->unread_stored.likely;
    seen->newest[RAW] *= raw;
    seen->newest[ENTRIES] *= entries;
}

/* Without deduplication, the newest data's duplicates are stored too. We assume that they compress
 * as all the duplicates do. */
static void project_growth(struct holding *holding, const struct seen *seen, double newest_share)
{
    double blocks = holding->all.blocks, distinct = tally_sum(&holding->distinct),
           raw = tally_sum(&holding->distinct_raw);
    double stored = ratio_or(seen->newest[STORED], newest_share, distinct),
           new_raw = ratio_or(seen->newest[RAW], newest_share, raw);
    /* The newest share is itself taken from a sample. */
    double excess = fmax(1, new_raw / blocks);
    holding->newest_new_share = new_raw / excess / blocks;
    holding->growth.contents =
        ratio_or(ratio_or(seen->newest[ENTRIES], newest_share, holding->entries), holding->entries,
                 1) /
        excess;
    holding->growth.stored =
        stored / excess +
        (type_of(holding)->deduplicates
             ? holding->unshared
             : (blocks - new_raw / excess) *
                   fmax(0, fmin(1, ratio_or(holding->unshared - distinct, blocks - raw, 1))));
}

static void count_contents(struct holding *holding)
{
    struct seen seen = {0};
    struct newest_data newest = ages_newest(&holding->census->ages, NEWEST_SHARE);
    count_seen(holding, &seen, newest.boundary);
    if (holding->census->read_share < 1)
        add_unread(holding, &seen);
    project_growth(holding, &seen, newest.share);
}

static double margin_of_unshared(const struct holding *holding)
{
    const struct census *census = holding->census;
    double sums[FOLDS];
    for (size_t fold = 0; fold < FOLDS; fold++)
        sums[fold] =
            type_of(holding)->unshared_blocks(holding->setup, &census->read.folds[fold].counts);
    return census->read_share < 1 ? margin_of_sum(sums, census) * census->read.listed_blocks : 0;
}

void data_kinds_add(struct data_kinds *kinds, const struct group *group)
{
    bool has_files = group->counts.files > 0;
    kinds->volume_blocks += has_files ? 0 : fmax(group->facts.volume_blocks, group->counts.blocks);
    kinds->file_blocks += has_files ? group->counts.blocks : 0;
    kinds->large_folders += group->facts.large_folders;
    kinds->rewritten_blocks += has_files ? group->facts.rewritten_blocks : group->counts.blocks;
}

struct holding holding_of(const struct census *census, const struct config *config,
                          struct setup setup)
{
    const struct system_type *type = system_types[setup.system];
    const struct census *view = setup.needs_raw_disks && census->disks ? census->disks : census;
    struct holding holding = {view,
                              config,
                              setup,
                              census_sum(view),
                              today_of(census),
                              .share_of_data = 1,
                              .only_compressed = INFINITY,
                              .size_factor = 1,
                              .unread_stored = {1, 1, 1},
                              .unread_entries = {1, 1, 1},
                              .whole_factor = 1};
    holding.most_stored = holding.all.blocks;
    if (type->unshared_blocks) {
        holding.unshared = type->unshared_blocks(setup, &holding.all);
        holding.unshared_margin = margin_of_unshared(&holding);
    }
    for (size_t at = 0; at < view->group_count; at++)
        data_kinds_add(&holding.kinds, &view->groups[at]);
    holding.kinds.volume_blocks = view->totals.volume_blocks;
    count_contents(&holding);
    holding.counted = holding.distinct;
    count_whole_as_subset(&holding);
    if (type->measure)
        type->measure(&holding);
    if (type->finish_holding)
        type->finish_holding(&holding);
    return holding;
}

bool has_grown_since(const struct census *census, const struct census *earlier)
{
    return earlier &&
           census_sum(earlier).blocks <= (1 - LEAST_MEASURED_GROWTH) * census_sum(census).blocks;
}

void holding_grow_as_since(struct holding *holding, const struct census *earlier)
{
    struct holding before = holding_of(earlier, holding->config, holding->setup);
    double grown_share = 1 - before.all.blocks / holding->all.blocks;
    if (grown_share > 0)
        holding->growth = (struct amount){
            fmax(0, stored_blocks(holding) - stored_blocks(&before)) / grown_share,
            fmax(0, 1 - ratio_or(before.entries, holding->entries, 0)) / grown_share};
}

double volume_gib(const struct holding *holding, double factor)
{
    double volume_data = holding->all.blocks - holding->kinds.file_blocks;
    double volumes = fmin(holding->kinds.volume_blocks * factor,
                          fmax(holding->kinds.volume_blocks, LARGEST_OFFER * volume_data * factor));
    return fmax(
        1, ceil((volumes + holding->kinds.file_blocks * factor / FULLEST) * MEASURED_BLOCK / GIB));
}
