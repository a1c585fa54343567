/* Fits the positive parameters of a simulation with GSL's Levenberg-Marquardt solver. */
#pragma once

#include "base/error.h"

#include <stddef.h>

enum { MOST_PARAMETERS = 32 };

struct least_squares {
    size_t parameter_count, residual_count;
    /* A residual is the logarithm of simulated over measured, times any weight. */
    bool (*residuals)(void *context, const double *parameters, double *residuals,
                      struct error *error);
    void *context;
    /* A prior is a parameter's expected value. A weak pull towards it settles the parameters that
     * the data cannot tell apart. */
    const double *priors;
    size_t iterations;
};

/* `parameters` holds the starting point on entry and the fit on return. The loss is robust
 * (Cauchy): beyond 15%, a larger residual pulls less, so a row that the model cannot explain does
 * not distort the rest. */
bool least_squares_fit(const struct least_squares *problem, double *parameters,
                       struct error *error);
