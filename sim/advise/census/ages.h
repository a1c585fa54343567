/* How old the data is, so that its newest part can be told from the rest.
 *
 * An age orders blocks by the date of their file, and then by the order in which the census met
 * them. A block of a trace has no date. */
#pragma once

#include "base/base.h"

#include <time.h>

/* 40 bits of date, in 256ths of a second, above the first 24 bits of the census's clock as a float.
 */
typedef uint64_t data_age;

data_age age_of(uint64_t date, float clock);
uint64_t date_of(struct timespec time);
/* Returns the age in a census whose clock had run for this long before. */
data_age age_after(data_age age, float clock);

/* The ages in a sketch of version 1 or 2 are of UNKNOWN_GROUP. */
enum { MOST_AGES = 4096, UNKNOWN_GROUP = UINT16_MAX };

struct noted_age {
    data_age age;
    uint64_t group; /* The census's group that has the block. */
};

/* The ages of every so many blocks. Zeroed ages are those of no data. */
struct ages {
    uint64_t halvings; /* One block in 2^halvings is noted. */
    uint64_t blocks, count;
    struct noted_age all[MOST_AGES];
};

void ages_add(struct ages *ages, struct noted_age noted, uint64_t blocks);
/* Adds the ages of another census, whose data follows at this time of the clock. */
void ages_merge(struct ages *ages, const struct ages *others, float clock);

struct newest_data {
    data_age boundary;
    double share; /* Of the blocks, those that are newer than the boundary. */
};

/* Returns at most this share of the data, since blocks of one age stay together. */
struct newest_data ages_newest(const struct ages *ages, double share);
