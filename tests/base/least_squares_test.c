#include "tests/support/test.h"

#include "base/least_squares.h"

enum { POINTS = 12 };

/* Time is a + b x, measured for a = 13 and b = 0.5. One measurement may be doubled. */
static bool line_residuals(void *context, const double *parameters, double *residuals,
                           struct error *error)
{
    (void)error;
    for (int at = 0; at < POINTS; at++) {
        double x = 10.0 * at, measured = (13 + 0.5 * x) * (at == *(int *)context ? 2 : 1);
        residuals[at] = log((parameters[0] + parameters[1] * x) / measured);
    }
    return true;
}

TEST_EACH(a_fit_recovers_known_parameters_even_with_an_outlier, 2)
{
    int outlier = _i ? 6 : -1;
    double priors[] = {3, 2}, fitted[] = {3, 2};
    struct least_squares problem = {2, POINTS, line_residuals, &outlier, priors, 50};
    ck_assert(least_squares_fit(&problem, fitted, &(struct error){0}));
    assert_near(fitted[0], 13, 0.02);
    assert_near(fitted[1], 0.5, 0.02);
}
