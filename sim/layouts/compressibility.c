#include "layouts/compressibility.h"

#include "kernel/compressed_size.h"

#define FIELD(name) offsetof(struct compressibility, name)
const struct hiods_option compressibility_options[] = {
    {"compression.incompressible", HIODS_REAL, FIELD(incompressible), "0.25", .max = 1,
     .help = "Where the trace has no compressed sizes: the share of blocks that do not shrink."},
    {"compression.smallest", HIODS_BYTES, FIELD(smallest_bytes), "256", .min = 1,
     .max = MEASURED_BLOCK,
     .help = "The other blocks compress to between this size and the next, uniformly."},
    {"compression.largest", HIODS_BYTES, FIELD(largest_bytes), "3KiB", .min = 1,
     .max = MEASURED_BLOCK, .help = "The upper end of that range."},
    {0},
};

bool compressibility_init(struct compressibility *sizes, const struct config *config,
                          struct error *error)
{
    config_read(config, compressibility_options, sizes);
    return sizes->smallest_bytes <= sizes->largest_bytes ||
           fail_input(error, "compression.smallest: it is over compression.largest");
}

uint32_t compressed_bytes(struct compressibility *sizes, struct fingerprint content)
{
    uint32_t measured = content_size(content);
    if (measured > 0)
        return measured;
    sizes->synthetic_blocks++;
    /* The draw must be independent of the hash by which `size` samples content. */
    uint64_t draw = scramble(~fingerprint_hash(content));
    if ((double)(uint32_t)draw < sizes->incompressible * 0x1p32)
        return MEASURED_BLOCK;
    uint64_t choices = (uint64_t)(sizes->largest_bytes - sizes->smallest_bytes + 1);
    return (uint32_t)((uint64_t)sizes->smallest_bytes + multiply_high(draw, choices));
}

void compressibility_warn(const struct compressibility *sizes, struct report *report)
{
    if (sizes->synthetic_blocks > 0)
        report_warning(report,
                       "the compressed sizes are synthetic: %g%% of blocks do not shrink, and the "
                       "rest take %lld to %lld bytes; `record` and `trace scan` measure real ones",
                       100 * sizes->incompressible, (long long)sizes->smallest_bytes,
                       (long long)sizes->largest_bytes);
}
