/* Data that a volume held before the run, which is too much to write in a warm-up.
 *
 * The run knows nothing of that data's content. It only costs the reads, frees and lookups that it
 * would cost the real system. */
#pragma once

#include "config/component.h"
#include "kernel/request.h"

struct existing_data {
    bool fills_volume;
    double duplicate_share, stored_share;
};

extern const struct hiods_option existing_data_options[];

/* Says whether content that is new to the run is a copy of existing data. */
static inline bool repeats_existing_data(const struct existing_data *existing,
                                         struct fingerprint content)
{
    return existing->duplicate_share > 0 &&
           (double)(scramble(fingerprint_hash(content) + 1) >> 11) * 0x1p-53 <
               existing->duplicate_share;
}
