/* The flash dies of a drive, as reads see them.
 *
 * Pages are striped over the dies, and a die does one thing at a time, so random reads collide. A
 * read of one sector of 4 KiB from an idle die is quick. Anything else takes a whole page's time,
 * which the reads that are waiting share, one to a plane, up to a page's worth of data. */
#pragma once

#include "base/error.h"
#include "kernel/operation.h"

struct die_options {
    int64_t count, page_bytes, page_read_ns, channels;
    double channel_rate;
};

struct dies {
    struct die_options options;
    int64_t block_size, quick_read_ns;
    struct die {
        int64_t start_ns, end_ns; /* These are of its latest read, which may not have begun. */
        int64_t bytes;
    } * all;
};

/* The caller fills in all but the dies themselves. */
bool dies_init(struct dies *dies, struct error *error);
void dies_release(struct dies *dies);

/* Returns when the last of the data has crossed its channel. Each time in the flash is multiplied
 * by `factor`. */
int64_t dies_read(struct dies *dies, const struct device_op *op, int64_t start_ns, double factor);
