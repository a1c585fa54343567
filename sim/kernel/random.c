#include "kernel/random.h"

#include <string.h>
#include <xxhash.h>

gsl_rng *random_stream(int64_t seed, const char *component, size_t instance, struct error *error)
{
    gsl_rng *stream = gsl_rng_alloc(gsl_rng_taus2);
    if (!stream) {
        error_set(error, ERROR_RUN, "out of memory");
        return NULL;
    }
    /* The generator takes 32 bits of seed. Adding the instance last keeps instances distinct. */
    uint64_t base = XXH64(component, strlen(component), (uint64_t)seed);
    gsl_rng_set(stream, (uint32_t)(base + instance * UINT32_C(0x9e3779b9)));
    return stream;
}
