#include "base/least_squares.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_multifit_nlinear.h>
#include <math.h>

#define ROBUST_SCALE 0.15
#define PRIOR_WEIGHT 0.03
/* In the logarithm of a parameter: wide enough to see past a simulation's noise. */
#define DIFFERENCE_STEP 0.05
#define FURTHEST_FROM_PRIOR 5.0

/* GSL works on x = log(parameter / prior). */
struct fitting {
    const struct least_squares *problem;
    struct error *error;
};

static double parameter_at(const struct least_squares *problem, const gsl_vector *x, size_t at)
{
    double distance = fmax(-FURTHEST_FROM_PRIOR, fmin(gsl_vector_get(x, at), FURTHEST_FROM_PRIOR));
    return problem->priors[at] * exp(distance);
}

/* The square of the result is the Cauchy loss. */
static double softened(double residual)
{
    return copysign(ROBUST_SCALE * sqrt(log1p(pow(residual / ROBUST_SCALE, 2))), residual);
}

static int evaluate(const gsl_vector *x, void *context, gsl_vector *f)
{
    const struct fitting *fitting = context;
    const struct least_squares *problem = fitting->problem;
    double parameters[MOST_PARAMETERS];
    for (size_t at = 0; at < problem->parameter_count; at++) {
        parameters[at] = parameter_at(problem, x, at);
        gsl_vector_set(f, problem->residual_count + at, PRIOR_WEIGHT * gsl_vector_get(x, at));
    }
    if (!problem->residuals(problem->context, parameters, f->data, fitting->error))
        return GSL_EBADFUNC;
    for (size_t at = 0; at < problem->residual_count; at++)
        f->data[at] = softened(f->data[at]);
    return GSL_SUCCESS;
}

/* GSL's own differences are relative to x, which is near zero here. */
static int differentiate(const gsl_vector *x, void *context, gsl_matrix *jacobian)
{
    gsl_vector *moved = gsl_vector_alloc(x->size), *here = gsl_vector_alloc(jacobian->size1);
    gsl_vector *there = gsl_vector_alloc(jacobian->size1);
    int status = moved && here && there ? evaluate(x, context, here) : GSL_ENOMEM;
    for (size_t at = 0; status == GSL_SUCCESS && at < x->size; at++) {
        gsl_vector_memcpy(moved, x);
        *gsl_vector_ptr(moved, at) += DIFFERENCE_STEP;
        status = evaluate(moved, context, there);
        gsl_vector_sub(there, here);
        gsl_vector_scale(there, 1 / DIFFERENCE_STEP);
        gsl_matrix_set_col(jacobian, at, there);
    }
    gsl_vector_free(moved);
    gsl_vector_free(here);
    gsl_vector_free(there);
    return status;
}

bool least_squares_fit(const struct least_squares *problem, double *parameters, struct error *error)
{
    size_t count = problem->parameter_count;
    struct fitting fitting = {problem, error};
    gsl_multifit_nlinear_fdf function = {.f = evaluate,
                                         .df = differentiate,
                                         .n = problem->residual_count + count,
                                         .p = count,
                                         .params = &fitting};
    gsl_multifit_nlinear_parameters settings = gsl_multifit_nlinear_default_parameters();
    settings.scale = gsl_multifit_nlinear_scale_levenberg; /* logarithms share one scale */
    gsl_multifit_nlinear_workspace *solver =
        gsl_multifit_nlinear_alloc(gsl_multifit_nlinear_trust, &settings, function.n, count);
    if (!solver)
        return fail_memory(error);

    double start[MOST_PARAMETERS];
    for (size_t at = 0; at < count; at++)
        start[at] = log(parameters[at] / problem->priors[at]);
    gsl_vector_view x = gsl_vector_view_array(start, count);
    int status = gsl_multifit_nlinear_init(&x.vector, &function, solver), reason;
    for (size_t done = 0; status == GSL_SUCCESS && done < problem->iterations; done++) {
        status = gsl_multifit_nlinear_iterate(solver);
        if (gsl_multifit_nlinear_test(1e-3, 0, 0, &reason, solver) == GSL_SUCCESS)
            break;
    }
    for (size_t at = 0; at < count; at++)
        parameters[at] = parameter_at(problem, gsl_multifit_nlinear_position(solver), at);
    gsl_multifit_nlinear_free(solver);
    /* No further progress is how a fit to a noisy function usually ends. */
    return !error->kind && (status == GSL_SUCCESS || status == GSL_ENOPROG ||
                            fail_run(error, "the fit failed: %s", gsl_strerror(status)));
}
