/* How far a block compresses. A recorded or scanned trace says so. For any other content the size
 * is synthetic: it is drawn from a stated distribution by a hash, so equal blocks have equal sizes.
 */
#pragma once

#include "base/error.h"
#include "config/component.h"
#include "config/report.h"
#include "kernel/request.h"

struct compressibility {
    double incompressible;
    int64_t smallest_bytes, largest_bytes;
    uint64_t synthetic_blocks; /* The sizes that have been made up. */
};

extern const struct hiods_option compressibility_options[];

bool compressibility_init(struct compressibility *sizes, const struct config *config,
                          struct error *error);
uint32_t compressed_bytes(struct compressibility *sizes, struct fingerprint content);
/* Says so if any size was made up. */
void compressibility_warn(const struct compressibility *sizes, struct report *report);
