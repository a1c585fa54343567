#include "advise/census/key_mix.h"

#include <gsl/gsl_linalg.h>
#include <gsl/gsl_randist.h>
#include <math.h>

static const int ROW_ENDS[SIGHTING_ROWS + 1] = {0, 1, 2, 3, 4, 6, 9, 14, 22, FOLDS};

/* A kind of content has so many keys. From each kind to the next, they grow by this factor. */
#define KEYS_GROWTH 1.3
enum { MOST_KINDS = 80 };
/* The prior is a Dirichlet distribution. Contents with one key have this weight in it, as in
 * Jeffreys' prior. All the others share as much again, and those with few keys get most of it. */
#define PRIOR_WEIGHT 0.5
/* The interval has the mixes whose misfit is this much above the least: half the square of
 * Student's t, at 95% for the folds' 31 degrees of freedom. */
#define INTERVAL_MISFIT 2.08

struct kind {
    double rows[SIGHTING_ROWS]; /* How its mass divides among the rows. */
    double never_seen;          /* For each unit of its mass. */
    double prior;
};

struct problem {
    const struct sighting_row *seen;
    struct kind kinds[MOST_KINDS];
    size_t kind_count;
    /* The fit minimises the misfit, plus this many times the weight that was never seen. */
    double tilt;
};

/* Each kind's share of the mass. The shares are positive, and add up to 1. */
struct mix {
    double shares[MOST_KINDS];
};

int least_folds_in_row(size_t row)
{
    return ROW_ENDS[row] + 1;
}

double sum_in_row(const double *by_folds, size_t row)
{
    double sum = 0;
    for (int count = least_folds_in_row(row); count <= ROW_ENDS[row + 1]; count++)
        sum += by_folds[count];
    return sum;
}

/* Each key is read with the chance `share`, and then lies in any fold alike. */
static struct kind kind_with(double keys, double share)
{
    double masses[FOLDS + 1] = {0}, occupied[FOLDS + 1] = {1}, mass = 0;
    for (unsigned read = 0; read <= keys && read < 8 * FOLDS; read++) {
        double chance = gsl_ran_binomial_pdf(read, share, (unsigned)keys);
        for (int count = FOLDS; count >= 0; count--) {
            masses[count] += chance * occupied[count] * count;
            occupied[count] = (occupied[count] * count +
                               (count > 0 ? occupied[count - 1] * (FOLDS - count + 1) : 0)) /
                              FOLDS;
        }
    }
    for (int count = 1; count <= FOLDS; count++)
        mass += masses[count];
    struct kind kind = {.never_seen = pow(1 - share, keys) / mass};
    for (size_t row = 0; row < SIGHTING_ROWS; row++)
        kind.rows[row] = sum_in_row(masses, row) / mass;
    return kind;
}

/* With more keys than the last kind has, a content is seen in nearly every fold. */
static void list_kinds(struct problem *problem, double share)
{
    for (uint64_t keys = 1, next;
         (double)keys * share < 4 * FOLDS && keys < UINT32_MAX && problem->kind_count < MOST_KINDS;
         keys = next) {
        next = (uint64_t)ceil((double)keys * KEYS_GROWTH);
        struct kind *kind = &problem->kinds[problem->kind_count++];
        *kind = kind_with((double)keys, share);
        kind->prior =
            PRIOR_WEIGHT * (keys == 1 ? 1 : sqrt(2 / (double)keys) - sqrt(2 / (double)next));
    }
}

static double expected_in_row(const struct problem *problem, const struct mix *mix, size_t row)
{
    double mass = 0;
    for (size_t at = 0; at < problem->kind_count; at++)
        mass += mix->shares[at] * problem->kinds[at].rows[row];
    return mass;
}

static double never_seen_in(const struct problem *problem, const struct mix *mix)
{
    double weight = 0;
    for (size_t at = 0; at < problem->kind_count; at++)
        weight += mix->shares[at] * problem->kinds[at].never_seen;
    return weight;
}

/* Returns the negative logarithm of the likelihood times the prior. Row 0 is the rest of the mass,
 * so it tells nothing more. */
static double misfit_of(const struct problem *problem, const struct mix *mix)
{
    double misfit = 0;
    for (size_t row = 1; row < SIGHTING_ROWS; row++) {
        struct sighting_row seen = problem->seen[row];
        double expected = expected_in_row(problem, mix, row);
        misfit += (expected - seen.mass * log(expected)) / seen.event_mass;
    }
    for (size_t at = 0; at < problem->kind_count; at++)
        misfit -= problem->kinds[at].prior * log(mix->shares[at]);
    return misfit;
}

static double objective_of(const struct problem *problem, const struct mix *mix)
{
    return misfit_of(problem, mix) + problem->tilt * never_seen_in(problem, mix);
}

/* The variables are the shares' relative changes, which keeps the matrix well scaled. The prior
 * makes it positive definite. Only its lower triangle is filled. */
static void differentiate(const struct problem *problem, const struct mix *mix, double *gradient,
                          double hessian[][MOST_KINDS])
{
    const struct kind *kinds = problem->kinds;
    for (size_t at = 0; at < problem->kind_count; at++) {
        gradient[at] = problem->tilt * kinds[at].never_seen * mix->shares[at] - kinds[at].prior;
        for (size_t other = 0; other <= at; other++)
            hessian[at][other] = other == at ? kinds[at].prior : 0;
    }
    for (size_t row = 1; row < SIGHTING_ROWS; row++) {
        struct sighting_row seen = problem->seen[row];
        double expected = expected_in_row(problem, mix, row), parts[MOST_KINDS];
        for (size_t at = 0; at < problem->kind_count; at++) {
            parts[at] = mix->shares[at] * kinds[at].rows[row] / expected;
            gradient[at] += parts[at] * (expected - seen.mass) / seen.event_mass;
            for (size_t other = 0; other <= at; other++)
                hessian[at][other] += parts[at] * parts[other] * seen.mass / seen.event_mass;
        }
    }
}

/* Finds the relative changes of Newton's step that keeps the shares' sum, and returns by how much
 * the objective would fall along it at its present slope. */
static double newton_step(const struct problem *problem, const struct mix *mix, double *step)
{
    size_t count = problem->kind_count;
    double gradient[MOST_KINDS], hessian[MOST_KINDS][MOST_KINDS], correction[MOST_KINDS];
    differentiate(problem, mix, gradient, hessian);
    gsl_matrix_view matrix = gsl_matrix_view_array_with_tda(*hessian, count, count, MOST_KINDS);
    gsl_vector_view free_step = gsl_vector_view_array(step, count),
                    along_sum = gsl_vector_view_array(correction, count);
    for (size_t at = 0; at < count; at++) {
        step[at] = -gradient[at];
        correction[at] = mix->shares[at];
    }
    if (gsl_linalg_cholesky_decomp1(&matrix.matrix) ||
        gsl_linalg_cholesky_svx(&matrix.matrix, &free_step.vector) ||
        gsl_linalg_cholesky_svx(&matrix.matrix, &along_sum.vector))
        return 0;
    double excess = 0, per_correction = 0, fall = 0;
    for (size_t at = 0; at < count; at++) {
        excess += mix->shares[at] * step[at];
        per_correction += mix->shares[at] * correction[at];
    }
    for (size_t at = 0; at < count; at++) {
        step[at] -= correction[at] * excess / per_correction;
        fall -= gradient[at] * step[at];
    }
    return fall;
}

/* Moves as far along the step as keeps the shares positive and lowers the objective. */
static bool advance(const struct problem *problem, struct mix *mix, const double *step, double fall)
{
    enum { MOST_HALVINGS = 30 };
    double length = 1, before = objective_of(problem, mix);
    for (size_t at = 0; at < problem->kind_count; at++)
        length = step[at] < 0 ? fmin(length, -0.9 / step[at]) : length;
    for (int halvings = 0; halvings < MOST_HALVINGS; halvings++) {
        struct mix next = *mix;
        for (size_t at = 0; at < problem->kind_count; at++)
            next.shares[at] *= 1 + length * step[at];
        if (objective_of(problem, &next) <= before - 0.1 * length * fall) {
            *mix = next;
            return true;
        }
        length /= 2;
    }
    return false;
}

/* The objective is convex, so any start leads to the same mix. */
static void fit(const struct problem *problem, struct mix *mix)
{
    enum { MOST_STEPS = 300 };
    for (int steps = 0; steps < MOST_STEPS; steps++) {
        double step[MOST_KINDS], fall = newton_step(problem, mix, step);
        if (!(fall > 1e-4) || !advance(problem, mix, step, fall))
            return;
    }
}

/* Two mixes on either side of an end of the interval. */
struct bracket {
    struct mix inside, outside;
    double limit; /* The misfit at the end. */
};

/* Puts the mix in the place of one of the two, and returns whether it is outside. */
static bool narrow(struct bracket *bracket, const struct problem *problem, const struct mix *mix)
{
    bool is_outside = misfit_of(problem, mix) > bracket->limit;
    *(is_outside ? &bracket->outside : &bracket->inside) = *mix;
    return is_outside;
}

/* A steeper tilt gives a worse misfit, so we bisect its logarithm. At some tilts the best mix moves
 * very fast, so we then bisect the line between the last two mixes. `end` is 1 for the high end of
 * the interval, and -1 for the low end. */
static double never_seen_at_end(struct problem *problem, struct mix mix, double end)
{
    enum { TILT_BISECTIONS = 9, LINE_BISECTIONS = 14 };
    struct bracket bracket = {mix, mix, misfit_of(problem, &mix) + INTERVAL_MISFIT};
    double low = log(1e-6), high = log(1e8);
    bool has_outside = false;
    for (int bisections = 0; bisections < TILT_BISECTIONS; bisections++) {
        double middle = (low + high) / 2;
        problem->tilt = -end * exp(middle);
        fit(problem, &mix);
        bool is_outside = narrow(&bracket, problem, &mix);
        *(is_outside ? &high : &low) = middle;
        has_outside |= is_outside;
    }
    for (int bisections = 0; has_outside && bisections < LINE_BISECTIONS; bisections++) {
        for (size_t at = 0; at < problem->kind_count; at++)
            mix.shares[at] = (bracket.inside.shares[at] + bracket.outside.shares[at]) / 2;
        narrow(&bracket, problem, &mix);
    }
    return never_seen_in(problem, &bracket.inside);
}

struct estimate never_seen(const struct sighting_row rows[SIGHTING_ROWS], double share)
{
    struct problem problem = {.seen = rows};
    struct mix mix = {0};
    list_kinds(&problem, share);
    for (size_t at = 0; at < problem.kind_count; at++)
        mix.shares[at] = 1 / (double)problem.kind_count;
    fit(&problem, &mix);
    double low = never_seen_at_end(&problem, mix, -1), all_new = problem.kinds->never_seen;
    /* The prior alone must not promise a saving. */
    double repeated = 0;
    for (size_t row = 1; row < SIGHTING_ROWS; row++)
        repeated += rows[row].mass;
    return repeated > 0 ? (struct estimate){low, never_seen_in(&problem, &mix),
                                            never_seen_at_end(&problem, mix, 1)}
                        : (struct estimate){low, all_new, all_new};
}
