#include "base/sort.h"

enum { DIGITS = 256, FEW_WORDS = 48 };

static void sort_by_insertion(uint64_t *words, size_t count)
{
    for (size_t next = 1; next < count; next++) {
        uint64_t word = words[next];
        size_t at = next;
        for (; at > 0 && words[at - 1] > word; at--)
            words[at] = words[at - 1];
        words[at] = word;
    }
}

/* Groups the words by their eight bits from `shift` up, and says where each group ends. */
static void partition(uint64_t *words, size_t count, int shift, size_t *ends)
{
    size_t next[DIGITS];
    for (size_t at = 0; at < count; at++)
        ends[words[at] >> shift & (DIGITS - 1)]++;
    for (size_t digit = 0, sum = 0; digit < DIGITS; digit++) {
        next[digit] = sum;
        ends[digit] = sum += ends[digit];
    }
    for (size_t digit = 0; digit < DIGITS; digit++) {
        while (next[digit] < ends[digit]) {
            uint64_t *here = &words[next[digit]], word = *here;
            uint64_t *home = &words[next[word >> shift & (DIGITS - 1)]++];
            *here = *home;
            *home = word;
        }
    }
}

void sort_words(uint64_t *words, size_t count)
{
    if (count <= FEW_WORDS) {
        sort_by_insertion(words, count);
        return;
    }
    uint64_t differing = 0;
    for (size_t at = 1; at < count; at++)
        differing |= words[at] ^ words[0];
    if (differing == 0)
        return;
    size_t ends[DIGITS] = {0};
    partition(words, count, (int)max_i64(0, 56 - __builtin_clzll(differing)), ends);
    for (size_t digit = 0, begin = 0; digit < DIGITS; begin = ends[digit++])
        sort_words(words + begin, ends[digit] - begin);
}
