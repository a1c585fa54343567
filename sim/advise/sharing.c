#include "advise/sharing.h"

#include "base/memory.h"
#include "base/sort.h"
#include "config/json_file.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { NAMED_PARTNERS = 3 };

struct sharing {
    const struct census *census;
    struct place {
        struct tally alone, shared, freed;
        const struct sampled_content *latest; /* The content that was last found in this place. */
        float with[MOST_GROUPS];
    } places[MOST_GROUPS];
};

/* Lists each of the content's groups once, and returns how many it has. */
static size_t groups_of(struct sharing *sharing, const struct content_sample *sample,
                        const struct sampled_content *content, uint16_t *groups)
{
    size_t count = 0;
    for (const struct sampled_content *entry = content; entry;
         entry = entry->further ? &sample->all[entry->further] : NULL) {
        if (sharing->places[entry->group].latest != content)
            groups[count++] = entry->group;
        sharing->places[entry->group].latest = content;
    }
    return count;
}

static void count_blocks(struct sharing *sharing)
{
    const struct content_sample *sample = sharing->census->samples;
    double weight = 1 / census_share(sharing->census, 0);
    uint16_t groups[MOST_GROUPS];
    FOR_EACH_SAMPLED (content, sample) {
        size_t count = content->references > 0 ? groups_of(sharing, sample, content, groups) : 0;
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
    double weight = 1 / census_share(sharing->census, setup.size_class);
    const struct system_type *type = system_types[setup.system];
    FOR_EACH_SAMPLED (content, sample)
        if (type->deduplicates && content->references > 0 && !content->further)
            tally_add(&sharing->places[content->group].freed, content->hash,
                      weight * fmax(0, type->content_blocks(setup, content)));
}

/* A name has its host in front if the data is from several. */
static json_t *name_of(const struct census *census, size_t group)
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
        json_array_append_new(partners, json_pack("{so sI}", "name", name_of(census, best), "bytes",
                                                  bytes_in(place->with[best])));
        place->with[best] = 0;
    }
    return partners;
}

static json_t *row_of(struct sharing *sharing, size_t group, struct setup setup)
{
    const struct census *census = sharing->census;
    struct place *place = &sharing->places[group];
    const struct group_counts *counts = &census->groups[group].counts;
    const struct system_type *type = system_types[setup.system];
    double share = census_share(census, 0),
           unshared = type->unshared_blocks ? type->unshared_blocks(setup, counts) : 0;
    return json_pack(
        "{so sI sI sI sI sI sI sI so}", "name", name_of(census, group), "bytes",
        bytes_in(counts->blocks), "alone_bytes", bytes_in(tally_sum(&place->alone)),
        "alone_bytes_ci95", bytes_in(tally_margin(&place->alone, share, 1)), "shared_bytes",
        bytes_in(tally_sum(&place->shared)), "shared_bytes_ci95",
        bytes_in(tally_margin(&place->shared, share, 1)), "freed_bytes",
        bytes_in(unshared + tally_sum(&place->freed)), "freed_bytes_ci95",
        bytes_in(tally_margin(&place->freed, census_share(census, setup.size_class), 1)),
        "shared_with", partners_of(census, place));
}

json_t *sharing_of(const struct holding *holding, struct error *error)
{
    const struct census *census = holding->census;
    struct sharing *sharing = memory_alloc(1, sizeof *sharing, error);
    if (!sharing)
        return NULL;
    sharing->census = census;
    count_blocks(sharing);
    count_freed(sharing, holding->setup);
    uint64_t order[MOST_GROUPS];
    for (size_t at = 0; at < census->group_count; at++)
        order[at] = ~(uint64_t)census->groups[at].counts.blocks * MOST_GROUPS + at;
    sort_words(order, census->group_count);
    json_t *rows = json_array();
    for (size_t at = 0; at < census->group_count; at++)
        if (census->groups[order[at] % MOST_GROUPS].counts.blocks > 0)
            json_array_append_new(rows, row_of(sharing, order[at] % MOST_GROUPS, holding->setup));
    free(sharing);
    return rows;
}
