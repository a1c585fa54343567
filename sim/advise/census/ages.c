#include "advise/census/ages.h"

#include "base/sort.h"

#include <stdlib.h>
#include <string.h>

enum { CLOCK_BITS = 24, TICKS_A_SECOND = 256 };

/* The bits of floats that are not negative are in the order of their values. */
data_age age_of(uint64_t date, float clock)
{
    uint32_t bits;
    memcpy(&bits, &clock, sizeof bits);
    return date << CLOCK_BITS | bits >> (31 - CLOCK_BITS);
}

uint64_t date_of(struct timespec time)
{
    uint64_t seconds = min_u64((uint64_t)max_i64(time.tv_sec, 0), UINT32_MAX);
    return seconds * TICKS_A_SECOND + (uint64_t)(time.tv_nsec * TICKS_A_SECOND / SECOND);
}

data_age age_after(data_age age, float clock)
{
    uint32_t bits = (uint32_t)(age % (1 << CLOCK_BITS)) << (31 - CLOCK_BITS);
    float own;
    memcpy(&own, &bits, sizeof own);
    return age_of(age >> CLOCK_BITS, own + clock);
}

static int by_age(const void *first, const void *second)
{
    const struct noted_age *a = first, *b = second;
    return a->age != b->age ? (a->age > b->age) - (a->age < b->age)
                            : (a->group > b->group) - (a->group < b->group);
}

static void halve(struct ages *ages)
{
    qsort(ages->all, ages->count, sizeof *ages->all, by_age);
    size_t first = ages->halvings++ % 2;
    ages->count = (ages->count + 1 - first) / 2;
    for (size_t at = 0; at < ages->count; at++)
        ages->all[at] = ages->all[2 * at + first];
}

void ages_add(struct ages *ages, struct noted_age noted, uint64_t blocks)
{
    for (ages->blocks += blocks; ages->blocks >> ages->halvings > ages->count;) {
        if (ages->count == MOST_AGES)
            halve(ages);
        else
            ages->all[ages->count++] = noted;
    }
}

void ages_merge(struct ages *ages, const struct ages *others, float clock)
{
    for (size_t at = 0; at < others->count; at++)
        ages_add(ages,
                 (struct noted_age){age_after(others->all[at].age, clock), others->all[at].group},
                 UINT64_C(1) << others->halvings);
}

struct newest_data ages_newest(const struct ages *ages, double share)
{
    data_age sorted[MOST_AGES];
    for (size_t at = 0; at < ages->count; at++)
        sorted[at] = ages->all[at].age;
    sort_words(sorted, ages->count);
    size_t older = (size_t)((1 - share) * (double)ages->count + 0.5);
    if (older == 0)
        return (struct newest_data){UINT64_MAX, 0};
    while (older < ages->count && sorted[older] == sorted[older - 1])
        older++;
    return (struct newest_data){sorted[older - 1], 1 - (double)older / (double)ages->count};
}
