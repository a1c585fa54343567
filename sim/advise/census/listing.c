#include "advise/census/listing.h"

#include "layouts/vdo_geometry.h"
#include "layouts/zfs_geometry.h"

#include <math.h>

/* A group of which little was read is taken to be like the others. They weigh as much as this many
 * of its own units. */
#define PRIOR_UNITS 2.0

void census_begin_listing(struct census *census)
{
    for (size_t at = 0; at < census->group_count; at++) {
        census->groups[at].listed = (struct listed_counts){0};
        census->groups[at].facts = (struct group_facts){0};
    }
    census->listing = (struct listing){0};
}

static struct listed_counts *listed_now(struct census *census)
{
    return &census->groups[census->cursor.group].listed;
}

void census_list_file(struct census *census, uint64_t file_bytes)
{
    struct listed_counts *listed = listed_now(census);
    listed->files++;
    for (unsigned size_class = 0; size_class < ALL_RECORD_CLASSES; size_class++)
        listed->tree_bytes[size_class] +=
            zfs_file_overhead_bytes(file_bytes, (uint64_t)MEASURED_BLOCK << size_class);
    census->listing.file_blocks = 0;
    census->listing.is_in_volume = false;
}

void census_list_volume(struct census *census, uint64_t blocks)
{
    census->listing.volume_blocks += (double)blocks;
    census->groups[census->cursor.group].facts.volume_blocks = (double)blocks;
    census->listing.file_blocks = 0;
    census->listing.map_page = 0;
    census->listing.is_in_volume = true;
}

void census_list_blocks(struct census *census, uint64_t address, uint64_t blocks)
{
    struct listing *listing = &census->listing;
    listed_now(census)->blocks += (double)blocks;
    listing->blocks += (double)blocks;
    listing->largest_file_blocks =
        fmax(listing->largest_file_blocks, listing->file_blocks += (double)blocks);
    if (listing->is_in_volume)
        listing->map_pages += map_pages_touched(&listing->map_page, address, blocks);
}

/* The clock is the place in the listing, so that a gap counts the unread blocks too. */
bool census_enter_unit(struct census *census, uint64_t key, uint64_t blocks, struct error *error)
{
    if (key != census->unit.key) {
        if (!census_close_region(census, error))
            return false;
        census->totals.clock = census->listing.blocks - (double)blocks;
        census->read.units++;
        census->unit.key = key;
    }
    census->groups[census->cursor.group].taken_blocks += (double)blocks;
    census->read.folds[key % FOLDS].taken_blocks += (double)blocks;
    return true;
}

static double taken_blocks(const struct census *census)
{
    double blocks = 0;
    for (size_t fold = 0; fold < FOLDS; fold++)
        blocks += census->read.folds[fold].taken_blocks;
    return blocks;
}

static void extrapolate_group(struct group *group, const struct group_counts *all_read,
                              double all_taken, double prior_blocks)
{
    const struct listed_counts *listed = &group->listed;
    double prior = prior_blocks * fmax(0, 1 - group->taken_blocks / fmax(1, listed->blocks));
    double scale = listed->blocks / fmax(1, group->taken_blocks + prior);
    struct group_counts *counts = &group->counts;
    *counts = (struct group_counts){0};
    group_counts_add(counts, scale, &group->read);
    group_counts_add(counts, scale * prior / all_taken, all_read);
    counts->files = listed->files;
    const uint32_t fanout = 1 << ZFS_POINTERS_BITS;
    for (unsigned size_class = 0; size_class < ALL_RECORD_CLASSES; size_class++)
        counts->records[size_class].tree_bytes =
            listed->files > 0 ? listed->tree_bytes[size_class]
                              : ceil(counts->records[size_class].records / fanout) *
                                    zfs_indirect_sectors(fanout) * ZFS_SECTOR * ZFS_TREE_COPIES;
}

void census_extrapolate(struct census *census)
{
    struct group_counts all_read = {0};
    for (size_t at = 0; at < census->group_count; at++)
        group_counts_add(&all_read, 1, &census->groups[at].read);
    double taken = fmax(1, taken_blocks(census));
    for (size_t at = 0; at < census->group_count; at++)
        extrapolate_group(&census->groups[at], &all_read, taken,
                          PRIOR_UNITS * taken / fmax(1, census->read.units));
    census->read.listed_blocks = census->totals.clock = census->listing.blocks;
    census->totals.map_pages = census->listing.map_pages;
    census->totals.volume_blocks = census->listing.volume_blocks;
    census->largest_file_blocks = census->listing.largest_file_blocks;
}

double census_share_read(const struct census *census)
{
    return census->read_share < 1 ? fmin(1, taken_blocks(census) / census->read.listed_blocks) : 1;
}
