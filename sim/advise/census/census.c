#include "advise/census/census.h"

#include "base/memory.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Each sample has room for this many contents, at 64 bytes each. That is 186 MiB in all. */
static const size_t sample_sizes[SAMPLE_CLASSES] = {1 << 20, 1 << 19, 1 << 18, 1 << 18,
                                                    1 << 18, 1 << 18, 1 << 16, 1 << 16,
                                                    1 << 16, 1 << 16, 1 << 17, 1 << 15};

static void note_packed(void *owner, uint64_t hash, uint32_t bin, uint32_t fragments)
{
    struct sampled_content *content = sample_find(((struct census *)owner)->samples, hash);
    (void)bin;
    if (content)
        content->packed = 1.0F / (float)fragments;
}

struct census *census_create(double share, uint64_t seed, struct error *error)
{
    struct census *census = memory_alloc(1, sizeof *census, error);
    if (!census)
        return NULL;
    census->seed = seed;
    census->read_share = 1;
    census->record_classes = ALL_RECORD_CLASSES;
    census->sources = json_array();
    census->packing = (struct packing){note_packed, .owner = census};
    for (size_t size_class = 0; size_class < SAMPLE_CLASSES; size_class++)
        census->samples[size_class] =
            (struct content_sample){share < 1 ? (sample_bound)(share * 0x1p64) : WHOLE_SAMPLE,
                                    .most = sample_sizes[size_class]};
    for (enum record_codec codec = 0; codec < CODECS; codec++)
        census->sizes[codec].codec = codec;
    return census;
}

static void destroy_view(struct census *census)
{
    if (!census)
        return;
    json_decref(census->sources);
    for (size_t size_class = 0; size_class < SAMPLE_CLASSES; size_class++)
        sample_release(&census->samples[size_class]);
    for (size_t codec = 0; codec < CODECS; codec++)
        record_sizes_release(&census->sizes[codec]);
    packing_release(&census->packing);
    free(census);
}

void census_destroy(struct census *census)
{
    if (census)
        destroy_view(census->disks);
    destroy_view(census);
}

void census_shrink(struct census *census, size_t divisor)
{
    for (size_t size_class = 0; size_class < SAMPLE_CLASSES; size_class++)
        census->samples[size_class].most /= divisor;
}

bool census_split(struct census *census, struct error *error)
{
    struct census *disks = census->disks ? NULL : memory_alloc(1, sizeof *disks, error);
    if (!disks)
        return census->disks != NULL;
    packing_flush(&census->packing);
    *disks = *census;
    census->disks = disks;
    disks->sources = NULL;
    disks->packing = (struct packing){note_packed, .owner = disks};
    for (size_t size_class = 0; size_class < SAMPLE_CLASSES; size_class++) {
        struct content_sample whole = census->samples[size_class];
        sample_copy(&census->samples[size_class], &whole, whole.most / 2, error);
        sample_release(&whole);
        sample_copy(&disks->samples[size_class], &census->samples[size_class], whole.most / 2,
                    error);
    }
    for (size_t codec = 0; codec < CODECS; codec++) {
        const struct record_sizes *sizes = &census->sizes[codec];
        struct record_sizes *copy = &disks->sizes[codec];
        *copy = (struct record_sizes){.codec = sizes->codec};
        memcpy(copy->errors, sizes->errors, sizeof copy->errors);
        for (uint32_t id = 1; id <= sizes->keys.count; id++)
            record_sizes_add(copy, sizes->keys.keys[id], sizes->sums[id], error);
    }
    return !error->kind;
}

block_brief census_brief(const struct census *census, struct fingerprint content, uint32_t size)
{
    if (!census->hashes_sizes)
        content.low -= content_size(content);
    return brief_of(content, size);
}

size_t census_group(struct census *census, const struct group *group)
{
    for (size_t at = census->group_count; at-- > 0;) {
        const struct group *known = &census->groups[at];
        if (known->volume == group->volume && strcmp(known->name, group->name) == 0 &&
            strcmp(known->host, group->host) == 0)
            return at;
    }
    if (census->group_count == MOST_GROUPS) {
        struct group *last = &census->groups[MOST_GROUPS - 1];
        strcpy(last->name, "(all the others)");
        *last->host = '\0';
        return MOST_GROUPS - 1;
    }
    struct group *added = &census->groups[census->group_count];
    *added = (struct group){.volume = group->volume};
    memcpy(added->name, group->name, sizeof added->name);
    memcpy(added->host, group->host, sizeof added->host);
    return census->group_count++;
}

bool census_count(struct census *census, unsigned size_class, const struct sampled_content *seen,
                  struct error *error)
{
    struct content_sample *sample = &census->samples[size_class];
    struct sampled_content *known = sample_find(sample, seen->hash);
    if (!known)
        return seen->references == 0 || sample_add(sample, seen, error);
    if (seen->references > 0) {
        if (size_class == 0 && (!census->past || known->last <= census->past_began)) {
            uint32_t level = gap_level((uint64_t)fmaxf(1, fabsf(seen->first - known->last)));
            census->gaps.repeats[level] += 1 / census_share(census, 0);
            tally_add(&census->gaps.splits[level], seen->hash, 1 / census_share(census, 0));
        }
        known->references =
            (uint32_t)min_u64(UINT32_MAX, (uint64_t)known->references + seen->references);
        known->last = seen->last;
        known->born = min_u64(known->born, seen->born);
        known->folds |= seen->folds;
    }
    if (known->group == seen->group ||
        (known->further && sample->all[known->further].group == seen->group))
        return true;
    return sample_add(sample, &(struct sampled_content){seen->hash, .group = seen->group}, error);
}

bool census_count_chunk(struct census *census, uint64_t hash, struct error *error)
{
    struct sampled_content seen = {sample_hash(hash, census->seed),
                                   .folds = 1U << census->unit.key % FOLDS, .references = 1,
                                   .group = (uint16_t)census->cursor.group};
    return seen.hash > census->samples[VARIABLE_CHUNKS].bound ||
           census_count(census, VARIABLE_CHUNKS, &seen, error);
}

void group_counts_add(struct group_counts *sum, double factor, const struct group_counts *counts)
{
    double sums[sizeof *sum / sizeof(double)], added[COUNT_OF(sums)];
    memcpy(sums, sum, sizeof sums);
    memcpy(added, counts, sizeof added);
    for (size_t at = 0; at < COUNT_OF(sums); at++)
        sums[at] += factor * added[at];
    memcpy(sum, sums, sizeof sums);
}

struct group_counts census_sum(const struct census *census)
{
    struct group_counts sum = {0};
    for (size_t at = 0; at < census->group_count; at++)
        group_counts_add(&sum, 1, &census->groups[at].counts);
    return sum;
}
