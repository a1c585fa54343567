/* Each component has its own random stream, so a change in one never shifts another's draws. */
#pragma once

#include "base/base.h"
#include "base/error.h"

#include <gsl/gsl_rng.h>

/* Returns the stream that the seed, a component's name and its instance number select. Every draw
 * has 32 bits. Free the stream with gsl_rng_free. */
gsl_rng *random_stream(int64_t seed, const char *component, size_t instance, struct error *error);

/* Returns a uniform number in [0, bound). The relative bias is below bound / 2^64. */
static inline uint64_t random_below(gsl_rng *stream, uint64_t bound)
{
    uint64_t high = gsl_rng_get(stream);
    return multiply_high(high << 32 | gsl_rng_get(stream), bound);
}
