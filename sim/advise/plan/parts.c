#include "advise/plan/parts.h"

#include "base/memory.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Two places stay together if one has this share of its distinct blocks in the other. */
#define SHARE_IN_COMMON 0.2

enum trait { COMPRESSED, DISTINCT, REWRITTEN, TRAITS };

struct division {
    const struct census *census;
    struct content_groups groups;
    float in_common[MOST_GROUPS][MOST_GROUPS];
    /* A family is led by one of its places. Only a leader's sums count. */
    struct family {
        size_t leader;
        double blocks, own_contents;
        double traits[TRAITS]; /* In blocks. */
    } families[MOST_GROUPS];
    size_t family_count;
};

static size_t leader_of(const struct division *division, size_t place)
{
    while (division->families[place].leader != place)
        place = division->families[place].leader;
    return place;
}

static bool leads(const struct division *division, size_t place)
{
    return division->families[place].leader == place && division->families[place].blocks > 0;
}

static void join(struct division *division, size_t place, size_t other)
{
    struct family *one = &division->families[leader_of(division, place)],
                  *two = &division->families[leader_of(division, other)];
    if (one == two)
        return;
    one->leader = two->leader;
    two->blocks += one->blocks;
    for (size_t trait = 0; trait < TRAITS; trait++)
        two->traits[trait] += one->traits[trait];
    division->family_count--;
}

static void join_sharers(struct division *division)
{
    const struct census *census = division->census;
    const struct content_groups *groups = &division->groups;
    double weight = 1 / census_share(census, 0) / census->read_share;
    FOR_EACH_SAMPLED (content, census->samples) {
        sample_list_groups(census->samples, content, &division->groups);
        for (size_t at = 0; at < groups->count; at++) {
            division->families[groups->all[at]].own_contents++;
            division->families[groups->all[at]].traits[DISTINCT] += weight / (double)groups->count;
            division->in_common[groups->all[at]][groups->all[(at + 1) % groups->count]] +=
                (float)(groups->count > 1);
        }
    }
    for (size_t place = 0; place < census->group_count; place++)
        for (size_t other = 0; other < census->group_count; other++)
            if (division->in_common[place][other] >
                SHARE_IN_COMMON * division->families[place].own_contents)
                join(division, place, other);
}

static double unlikeness(const struct family *one, const struct family *two)
{
    double sum = 0;
    for (size_t trait = 0; trait < TRAITS; trait++)
        sum += fabs(one->traits[trait] / one->blocks - two->traits[trait] / two->blocks);
    return sum;
}

static void join_smallest_to_most_alike(struct division *division)
{
    const struct family *families = division->families;
    size_t count = division->census->group_count, smallest = count, nearest = count;
    for (size_t at = 0; at < count; at++)
        if (leads(division, at) &&
            (smallest == count || families[at].blocks < families[smallest].blocks))
            smallest = at;
    for (size_t at = 0; at < count; at++)
        if (leads(division, at) && at != smallest &&
            (nearest == count || unlikeness(&families[at], &families[smallest]) <
                                     unlikeness(&families[nearest], &families[smallest])))
            nearest = at;
    join(division, smallest, nearest);
}

static bool is_same_place(const struct group *one, const struct group *two)
{
    return strcmp(one->name, two->name) == 0 && strcmp(one->host, two->host) == 0;
}

/* The two views list their groups alike, unless a disk has a part or a backing file of its own. */
static void divide_disks_alike(struct data_parts *parts)
{
    const struct census *files = parts->census, *disks = files->disks;
    for (size_t at = 0; disks && at < disks->group_count; at++) {
        size_t same =
            at < files->group_count && is_same_place(&files->groups[at], &disks->groups[at]) ? at
                                                                                             : 0;
        while (same < files->group_count &&
               !is_same_place(&files->groups[same], &disks->groups[at]))
            same++;
        parts->part_of[OF_DISKS][at] =
            same < files->group_count ? parts->part_of[OF_FILES][same] : 0;
    }
}

bool data_parts_divide(struct data_parts *parts, const struct census *census, struct error *error)
{
    *parts = (struct data_parts){.census = census};
    struct division *division = memory_alloc(1, sizeof *division, error);
    if (!division)
        return false;
    division->census = census;
    for (size_t at = 0; at < census->group_count; at++) {
        const struct group *group = &census->groups[at];
        division->families[at] = (struct family){
            at, group->counts.blocks,
            .traits = {[COMPRESSED] = group->counts.records[RECORD_CLASSES - 1].sectors[CODEC_ZSTD],
                       [REWRITTEN] = group->facts.rewritten_blocks}};
        division->family_count += leads(division, at);
    }
    if (division->family_count > MOST_PARTS)
        join_sharers(division);
    while (division->family_count > MOST_PARTS)
        join_smallest_to_most_alike(division);
    for (size_t at = 0; at < census->group_count; at++)
        if (leads(division, at))
            parts->part_of[OF_FILES][at] = (uint8_t)parts->count++;
    for (size_t at = 0; at < census->group_count; at++)
        parts->part_of[OF_FILES][at] = parts->part_of[OF_FILES][leader_of(division, at)];
    free(division);
    divide_disks_alike(parts);
    return true;
}

/* What sharing saves today is known only for a whole scan. It is divided among the files whose
 * extents may be shared. Where the places' own space is not known, all goes by their size. */
static struct today today_of_subset(const struct data_parts *parts, unsigned mask)
{
    const struct census *census = parts->census;
    struct sums {
        double blocks, occupied, shareable;
    } all = {0}, own = {0};
    for (size_t at = 0; at < census->group_count; at++) {
        const struct group *group = &census->groups[at];
        for (struct sums *sums = &all; sums;
             sums = sums == &all && mask >> parts->part_of[OF_FILES][at] & 1 ? &own : NULL) {
            sums->blocks += group->counts.blocks;
            sums->occupied += group->facts.occupied_blocks;
            sums->shareable += group->facts.shareable_blocks;
        }
    }
    struct today today = today_of(census);
    bool is_known = fabs(all.occupied - today.unshared_blocks) < 0.02 * today.unshared_blocks;
    double of_size = own.blocks / all.blocks,
           of_space = is_known ? own.occupied / all.occupied : of_size;
    double of_sharing = is_known ? ratio_or(own.shareable, all.shareable, of_space) : of_size;
    double saved = today.unshared_blocks + today.stranded_blocks - today.blocks;
    today.data_blocks *= of_size;
    today.unknown_blocks *= of_size;
    today.folder_blocks *= of_size;
    today.unshared_blocks *= of_space;
    today.stranded_blocks *= of_sharing;
    today.blocks = fmax(0, today.unshared_blocks + today.stranded_blocks - saved * of_sharing);
    return today;
}

struct subset subset_of(const struct data_parts *parts, size_t view, unsigned mask)
{
    const struct census *census = view == OF_DISKS ? parts->census->disks : parts->census;
    struct subset subset = {mask, .today = today_of_subset(parts, mask)};
    double all_taken = 0;
    for (size_t at = 0; at < census->group_count; at++) {
        all_taken += census->groups[at].taken_blocks;
        if (mask >> parts->part_of[view][at] & 1) {
            subset.taken_share += census->groups[at].taken_blocks;
            group_counts_add(&subset.counts, 1, &census->groups[at].counts);
            data_kinds_add(&subset.kinds, &census->groups[at]);
        }
    }
    subset.taken_share = census->read_share < 1 ? ratio_or(subset.taken_share, all_taken, 0) : 0;
    return subset;
}
