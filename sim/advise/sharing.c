#include "advise/sharing.h"

#include "advise/census/listing.h"
#include "base/memory.h"
#include "base/sort.h"
#include "config/json_file.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { NAMED_PARTNERS = 3 };

struct sharing {
    const struct census *census;
    double share_read;
    struct content_groups groups;
    struct place {
        struct tally alone, shared, freed;
        float with[MOST_GROUPS];
    } places[MOST_GROUPS];
};

static void count_blocks(struct sharing *sharing)
{
    const struct content_sample *sample = sharing->census->samples;
    double weight = 1 / census_share(sharing->census, 0) / sharing->share_read;
    const uint16_t *groups = sharing->groups.all;
    FOR_EACH_SAMPLED (content, sample) {
        sample_list_groups(sample, content, &sharing->groups);
        size_t count = sharing->groups.count;
        for (size_t at = 0; at < count; at++) {
            struct place *place = &sharing->places[groups[at]];
            tally_add(count == 1 ? &place->alone : &place->shared, content->hash, weight);
            for (size_t other = 0; other < count; other++)
                place->with[groups[other]] += other != at ? (float)weight : 0;
        }
    }
}

static void count_freed(struct sharing *sharing, struct setup setup)
{
    const struct content_sample *sample = &sharing->census->samples[setup.size_class];
    double weight = 1 / census_share(sharing->census, setup.size_class) / sharing->share_read;
    const struct system_type *type = system_types[setup.system];
    FOR_EACH_SAMPLED (content, sample)
        if (type->deduplicates && content->references > 0 && !content->further)
            tally_add(&sharing->places[content->group].freed, content->hash,
                      weight * fmax(0, type->content_blocks(setup, content)));
}

json_t *place_name(const struct census *census, size_t group)
{
    const struct group *named = &census->groups[group];
    char name[sizeof named->host + 1 + sizeof named->name];
    bool has_one_host = true;
    for (size_t at = 0; at < census->group_count; at++)
        has_one_host &=
            !*census->groups[at].host || strcmp(census->groups[at].host, named->host) == 0;
    bool is_bare = has_one_host || !*named->host;
    snprintf(name, sizeof name, "%s%s%s", is_bare ? "" : named->host, is_bare ? "" : ":",
             named->name);
    return json_text(name);
}

static json_int_t bytes_in(double blocks)
{
    return llround(blocks) * MEASURED_BLOCK;
}

static json_t *partners_of(const struct census *census, struct place *place)
{
    json_t *partners = json_array();
    while (json_array_size(partners) < NAMED_PARTNERS) {
        size_t best = 0;
        for (size_t at = 1; at < census->group_count; at++)
            best = place->with[at] > place->with[best] ? at : best;
        if (place->with[best] == 0)
            break;
        json_array_append_new(partners, json_pack("{so sI}", "name", place_name(census, best),
                                                  "bytes", bytes_in(place->with[best])));
        place->with[best] = 0;
    }
    return partners;
}

struct figure {
    double blocks, margin;
};

static struct figure sampled_figure(const struct sharing *sharing, const struct tally *tally,
                                    unsigned size_class, double unit_noise)
{
    return (struct figure){
        tally_sum(tally),
        hypot(tally_margin(tally, census_share(sharing->census, size_class), 1), unit_noise)};
}

/* Returns the noise in blocks that comes of how many of a place's units happened to be read. */
static double unit_noise_of(const struct sharing *sharing, double blocks)
{
    const struct read_counts *read = &sharing->census->read;
    return sharing->share_read < 1
               ? fmin(blocks, 2 * sqrt((1 - sharing->share_read) * blocks * read->listed_blocks /
                                       fmax(1, read->units)))
               : 0;
}

/* Where the files stay as they are, deleting a duplicate frees it unless it is shared already. */
static struct figure freed_as_today(const struct holding *holding, double blocks,
                                    struct figure alone)
{
    double shared = share_of_duplicates_shared(holding), ratio = today_compression(&holding->today),
           others = fmax(0, blocks - alone.blocks);
    return (struct figure){ratio * (blocks - shared * others),
                           ratio * hypot(shared * alone.margin, fmin(shared, 1 - shared) * others)};
}

static json_t *row_of(struct sharing *sharing, size_t group, const struct holding *holding)
{
    struct setup setup = holding->setup;
    struct place *place = &sharing->places[group];
    const struct group_counts *counts = &sharing->census->groups[group].counts;
    const struct system_type *type = type_of(holding);
    double noise = unit_noise_of(sharing, counts->blocks);
    struct figure alone = sampled_figure(sharing, &place->alone, 0, noise),
                  shared = sampled_figure(sharing, &place->shared, 0, noise),
                  freed = sampled_figure(sharing, &place->freed, setup.size_class, noise);
    /* A content that seems to be alone may have a copy that was not read. It is not known where. */
    double unseen = fmax(0, 1 - holding->unread_stored.low * sharing->share_read);
    shared.margin += unseen * alone.blocks;
    alone.margin += unseen * alone.blocks;
    freed.margin += unseen * freed.blocks;
    freed.blocks += type->unshared_blocks ? type->unshared_blocks(setup, counts) : 0;
    if (setup.system == SYSTEM_NONE)
        freed = freed_as_today(holding, counts->blocks, alone);
    /* A sample's noise can make the distinct blocks more than all the blocks. */
    double cut = fmin(1, ratio_or(counts->blocks, alone.blocks + shared.blocks, 1));
    json_int_t bytes = bytes_in(counts->blocks), alone_bytes = bytes_in(cut * alone.blocks),
               shared_bytes = min_i64(bytes - alone_bytes, bytes_in(cut * shared.blocks));
    return json_pack("{so sI sI sI sI sI sI sI sI so}", "name", place_name(sharing->census, group),
                     "bytes", bytes, "alone_bytes", alone_bytes, "alone_bytes_ci95",
                     bytes_in(alone.margin), "shared_bytes", shared_bytes, "shared_bytes_ci95",
                     bytes_in(shared.margin), "repeated_bytes", bytes - alone_bytes - shared_bytes,
                     "freed_bytes", bytes_in(freed.blocks), "freed_bytes_ci95",
                     bytes_in(freed.margin), "shared_with", partners_of(sharing->census, place));
}

json_t *sharing_of(const struct holding *holding, struct error *error)
{
    const struct census *census = holding->census;
    struct sharing *sharing = memory_alloc(1, sizeof *sharing, error);
    if (!sharing)
        return NULL;
    sharing->census = census;
    sharing->share_read = census_share_read(census);
    count_blocks(sharing);
    count_freed(sharing, holding->setup);
    uint64_t order[MOST_GROUPS];
    for (size_t at = 0; at < census->group_count; at++)
        order[at] = ~(uint64_t)census->groups[at].counts.blocks * MOST_GROUPS + at;
    sort_words(order, census->group_count);
    json_t *rows = json_array();
    for (size_t at = 0; at < census->group_count; at++)
        if (census->groups[order[at] % MOST_GROUPS].counts.blocks > 0)
            json_array_append_new(rows, row_of(sharing, order[at] % MOST_GROUPS, holding));
    free(sharing);
    return rows;
}
