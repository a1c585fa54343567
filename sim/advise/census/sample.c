#include "advise/census/sample.h"

#include "base/memory.h"

#include <string.h>

static size_t places_bytes(const struct content_sample *sample)
{
    return 2 * sample->most * sizeof *sample->places;
}

void sample_release(struct content_sample *sample)
{
    table_destroy(sample->all, (sample->most + 1) * sizeof *sample->all);
    table_destroy(sample->places, places_bytes(sample));
}

static uint32_t *slot_of(const struct content_sample *sample, uint64_t hash)
{
    size_t mask = 2 * sample->most - 1, at = hash / FOLDS & mask;
    while (sample->places[at] && sample->all[sample->places[at]].hash != hash)
        at = (at + 1) & mask;
    return &sample->places[at];
}

void sample_prefetch(const struct content_sample *sample, uint64_t hash, bool has_slot)
{
    if (sample->count == 0 || hash > sample->bound)
        return;
    const uint32_t *slot = &sample->places[hash / FOLDS & (2 * sample->most - 1)];
    if (has_slot)
        prefetch(&sample->all[*slot]);
    else
        prefetch(slot);
}

struct sampled_content *sample_find(const struct content_sample *sample, uint64_t hash)
{
    uint32_t place = sample->count > 0 && hash <= sample->bound ? *slot_of(sample, hash) : 0;
    return place ? &sample->all[place] : NULL;
}

static void append(struct content_sample *sample, struct sampled_content content)
{
    uint32_t *slot = slot_of(sample, content.hash), place = (uint32_t)++sample->count;
    content.further = *slot ? sample->all[*slot].further : 0;
    sample->all[place] = content;
    *(*slot ? &sample->all[*slot].further : slot) = place;
}

void sample_narrow(struct content_sample *sample, sample_bound bound)
{
    size_t count = sample->count;
    sample->bound = bound;
    sample->count = 0;
    if (count > 0)
        memset(sample->places, 0, places_bytes(sample));
    for (size_t place = 1; place <= count; place++)
        if (sample->all[place].hash <= bound)
            append(sample, sample->all[place]);
}

bool sample_add(struct content_sample *sample, const struct sampled_content *content,
                struct error *error)
{
    if (!sample->places &&
        !((sample->all = table_create((sample->most + 1) * sizeof *sample->all, error)) &&
          (sample->places = table_create(places_bytes(sample), error))))
        return false;
    while (sample->count == sample->most && sample->bound > 0)
        sample_narrow(sample, sample->bound / 2);
    if (content->hash <= sample->bound && sample->count < sample->most)
        append(sample, *content);
    return true;
}

bool sample_copy(struct content_sample *copy, const struct content_sample *sample, size_t most,
                 struct error *error)
{
    *copy = (struct content_sample){sample->bound, .most = most};
    FOR_EACH_SAMPLED (content, sample)
        if (content->hash <= copy->bound && !sample_add(copy, content, error))
            return false;
    return true;
}

void sample_list_groups(const struct content_sample *sample, const struct sampled_content *content,
                        struct content_groups *groups)
{
    groups->count = 0;
    for (const struct sampled_content *entry = content->references > 0 ? content : NULL; entry;
         entry = entry->further ? &sample->all[entry->further] : NULL) {
        if (groups->latest[entry->group] != content)
            groups->all[groups->count++] = entry->group;
        groups->latest[entry->group] = content;
    }
}
