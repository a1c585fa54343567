#include "dedup/hpdedup/predictor.h"

#include <math.h>

/* How much of its past error a factor still answers for at each step. */
#define MEMORY 0.8

static double forecast(double once, double twice, double factor)
{
    return 2 * once - twice + factor / (1 - factor) * (once - twice);
}

double predictor_update(struct predictor *predictor, double value)
{
    double best = value, least_error = INFINITY;
    for (int at = 0; at < SMOOTHING_FACTORS; at++) {
        double factor = (at + 1.0) / (SMOOTHING_FACTORS + 1);
        double *once = &predictor->by_factor[at].once, *twice = &predictor->by_factor[at].twice;
        double *error = &predictor->by_factor[at].error;
        if (!predictor->started)
            *once = *twice = value;
        *error = MEMORY * *error + pow(value - forecast(*once, *twice, factor), 2);
        *once += factor * (value - *once);
        *twice += factor * (*once - *twice);
        if (*error < least_error) {
            least_error = *error;
            best = forecast(*once, *twice, factor);
        }
    }
    predictor->started = true;
    return fmax(best, 0);
}
