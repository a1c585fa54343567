/* Divides the places of a census into the few parts that a plan may treat differently. */
#pragma once

#include "advise/systems/subset.h"

/* A census has two views if it has disk images: their files, and the disks inside. */
enum { OF_FILES, OF_DISKS, VIEWS };

struct data_parts {
    const struct census *census;
    size_t count;
    uint8_t part_of[VIEWS][MOST_GROUPS];
};

/* If there are too many places, those that have much in common stay together, and then the smallest
 * join those that are most like them. */
bool data_parts_divide(struct data_parts *parts, const struct census *census, struct error *error);

static inline size_t view_of(const struct data_parts *parts, const struct holding *holding)
{
    return holding->census == parts->census ? OF_FILES : OF_DISKS;
}

static inline unsigned all_parts(const struct data_parts *parts)
{
    return (1U << parts->count) - 1;
}

struct subset subset_of(const struct data_parts *parts, size_t view, unsigned mask);
