#include "models/device/nvme/dies.h"

#include "base/memory.h"

#include <stdlib.h>

enum { QUICK_READ_BYTES = 4096 };

bool dies_init(struct dies *dies, struct error *error)
{
    return (dies->all = memory_alloc((size_t)dies->options.count, sizeof *dies->all, error));
}

void dies_release(struct dies *dies)
{
    free(dies->all);
}

static int64_t read_page(struct dies *dies, struct die *die, int64_t bytes, int64_t now_ns,
                         double factor)
{
    const struct die_options *options = &dies->options;
    if (die->start_ns <= now_ns || die->bytes + bytes > options->page_bytes) {
        bool is_quick = die->end_ns <= now_ns && bytes <= QUICK_READ_BYTES;
        die->start_ns = max_i64(die->end_ns, now_ns);
        die->end_ns =
            die->start_ns +
            (int64_t)(factor * (double)(is_quick ? dies->quick_read_ns : options->page_read_ns));
        die->bytes = 0;
    }
    die->bytes += bytes;
    return die->end_ns + transfer_ns((double)bytes, options->channel_rate);
}

int64_t dies_read(struct dies *dies, const struct device_op *op, int64_t start_ns, double factor)
{
    int64_t page_bytes = dies->options.page_bytes, finish_ns = start_ns;
    int64_t at = (int64_t)op->location * dies->block_size, end = at + op->blocks * dies->block_size;
    for (int64_t bytes; at < end; at += bytes) {
        bytes = min_i64(end - at, page_bytes - at % page_bytes);
        struct die *die = &dies->all[at / page_bytes % dies->options.count];
        finish_ns = max_i64(finish_ns, read_page(dies, die, bytes, start_ns, factor));
    }
    return finish_ns;
}
