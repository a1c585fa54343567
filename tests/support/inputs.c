#include "tests/support/inputs.h"

#include "kernel/random.h"

#include <inttypes.h>

static void destroy_stream(void *stream)
{
    gsl_rng_free(stream);
}

gsl_rng *seeded(int seed)
{
    return keep(random_stream(seed, "test", 0, &(struct error){0}), destroy_stream);
}

const char *fiu_line(int64_t time_us, char op, uint64_t block, uint64_t content)
{
    return format("%" PRId64 " 7 proc %" PRIu64 " 8 %c 8 0 %032" PRIx64 "\n", time_us * 1000,
                  block * 8, op, content);
}
