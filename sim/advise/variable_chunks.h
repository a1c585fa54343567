/* Finds data whose copies have moved by other than whole blocks, as in tar files and dumps. A
 * backup tool with variable chunks shares those, and no system that `advise` weighs does. */
#pragma once

#include "advise/plan/parts.h"

struct shifted_copies {
    unsigned mask; /* The parts that have such copies, or 0. */
    /* The shares of those parts' data that are duplicates, in blocks of 4 KiB and in chunks. */
    double in_blocks, in_chunks;
};

struct shifted_copies find_shifted_copies(const struct data_parts *parts);
