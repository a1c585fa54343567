/* Fits positive parameters with GSL's Levenberg-Marquardt, where the model is a simulation. */
#pragma once

#include "kernel/error.h"

#include <stddef.h>

enum { MOST_PARAMETERS = 32 };

struct least_squares {
    size_t parameter_count, residual_count;
    /* A residual is the logarithm of simulated over measured, times any weight. */
    bool (*residuals)(void *context, const double *parameters, double *residuals,
                      struct error *error);
    void *context;
    /* Where each parameter is thought to lie. A weak pull towards it settles those that the data
     * cannot tell apart. */
    const double *priors;
    size_t iterations;
};

/* `parameters` holds the start, and then the fit. The loss is robust: beyond 15%, the further off a
 * residual is the less it pulls, so a row that no mechanism explains does not bend the rest. */
bool least_squares_fit(const struct least_squares *problem, double *parameters,
                       struct error *error);
