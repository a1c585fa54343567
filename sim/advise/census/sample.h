/* A sample takes contents by their hash, so a content is taken every time or never, as in Harnik
 * and others' sketches (FAST '19). A sample is halved whenever it fills its memory. */
#pragma once

#include "advise/census/ages.h"
#include "base/error.h"
#include "kernel/data_note.h"
#include "tables/tally.h"

/* A sample takes the hashes that are at most this. */
typedef uint64_t sample_bound;

#define WHOLE_SAMPLE UINT64_MAX

static inline double share_of_bound(sample_bound bound)
{
    return ((double)bound + 1) * 0x1p-64;
}

/* Each seed gives another sample. */
static inline uint64_t sample_hash(uint64_t content, uint64_t seed)
{
    return scramble(content + seed * GOLDEN_RATIO);
}

/* A distinct block or record. An entry with no references only says that the content is in a
 * further group too. */
struct sampled_content {
    uint64_t hash;
    data_age born; /* The age of the content's oldest copy. */
    /* If a share of the data was read, a bit for each fold of units that has the content. */
    uint32_t folds;
    float first, last; /* The census's clock when the content was first and last met. */
    uint32_t references;
    uint32_t further; /* The place of the entry for the content's latest further group, or 0. */
    float packed;     /* The share of a block that the content takes in dm-vdo, with compression. */
    uint16_t group;
    uint16_t sectors[CODECS]; /* The content's sectors in ZFS. */
    uint16_t written;         /* The content's blocks that are not holes. */
    uint8_t filled;           /* The content's blocks that lie before the end of a file. */
    uint8_t is_short_file;
};

/* Start a sample zeroed but for `bound` and `most`. Places count from 1. */
struct content_sample {
    sample_bound bound;
    size_t most; /* The room for contents, which is a power of two. */
    size_t count;
    struct sampled_content *all;
    uint32_t *places;
};

void sample_release(struct content_sample *sample);
/* Warms the cache for sample_find(): first the slot, and in a later call the content in it. */
void sample_prefetch(const struct content_sample *sample, uint64_t hash, bool has_slot);
struct sampled_content *sample_find(const struct content_sample *sample, uint64_t hash);
/* Adds a new content, or a further group of a known one. That may halve the sample. */
bool sample_add(struct content_sample *sample, const struct sampled_content *content,
                struct error *error);
/* Makes `copy` a sample of the same contents, with room for `most`. */
bool sample_copy(struct content_sample *copy, const struct content_sample *sample, size_t most,
                 struct error *error);
/* Drops what a sample with this bound does not take. */
void sample_narrow(struct content_sample *sample, sample_bound bound);

/* Any further groups of a census are counted in the last. */
enum { MOST_GROUPS = 1024 };

/* The groups that have a content. Start the list zeroed, and use it for one pass over one sample.
 */
struct content_groups {
    size_t count;
    uint16_t all[MOST_GROUPS];
    const struct sampled_content *latest[MOST_GROUPS]; /* The content last found in each group. */
};

/* Lists each of the content's groups once. An entry with no references gets none. */
void sample_list_groups(const struct content_sample *sample, const struct sampled_content *content,
                        struct content_groups *groups);

/* NOLINTBEGIN(bugprone-macro-parentheses): `content` is a name that the macro declares. */
#define FOR_EACH_SAMPLED(content, sample)                                                          \
    for (const struct sampled_content *content = (sample)->count ? (sample)->all + 1 : NULL;       \
         content && content <= (sample)->all + (sample)->count; content++)
/* NOLINTEND(bugprone-macro-parentheses) */
