/* A radix sort of 64-bit words, in place. qsort takes several times as long, and the ZFS model
 * sorts every entry of its dedup log. */
#pragma once

#include "base/base.h"

void sort_words(uint64_t *words, size_t count);
