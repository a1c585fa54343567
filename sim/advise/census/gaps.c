#include "advise/census/gaps.h"

#include "layouts/vdo_geometry.h"

#include <math.h>

/* An octave is divided evenly, so a level is the exponent and the next five bits. */
uint32_t gap_level(uint64_t gap)
{
    int octave = 63 - __builtin_clzll(gap | 1);
    uint64_t step = gap << (63 - octave) >> 58 & (LEVELS_PER_OCTAVE - 1);
    return (uint32_t)min_u64(GAP_LEVELS - 1, (uint64_t)octave * LEVELS_PER_OCTAVE + step);
}

static double gap_of(size_t level)
{
    return ldexp(1 + (double)(level % LEVELS_PER_OCTAVE) / LEVELS_PER_OCTAVE,
                 (int)(level / LEVELS_PER_OCTAVE));
}

/* A write adds no record if its content is in the open chapter, so a window spans more writes than
 * it has records. On average, half of the oldest chapter has gone. */
static double writes_in_window(const struct gaps *gaps, double index_memory)
{
    double chapter = index_geometry_of((int64_t)fmax(index_memory, 4 * KIB), false).chapter_records;
    double stretch = 1;
    for (int round = 0; round < 4; round++) {
        double added = gaps->writes;
        for (size_t level = 0; level < GAP_LEVELS && gap_of(level) < chapter * stretch; level++)
            added -= gaps->repeats[level] * (1 - gap_of(level) / (chapter * stretch));
        stretch = added > 0 ? gaps->writes / added : 1;
    }
    return fmax(1, (index_memory / INDEX_BYTES_PER_RECORD - chapter / 2) * stretch);
}

struct tally gaps_missed(const struct gaps *gaps, double index_memory)
{
    struct tally missed = {0};
    double window = fmin(writes_in_window(gaps, index_memory), 0x1p62);
    for (size_t level = gap_level((uint64_t)window) + 1; level < GAP_LEVELS; level++)
        missed = tally_plus(missed, 1, gaps->splits[level]);
    return missed;
}
