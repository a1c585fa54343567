#include "advise/census/unread.h"

#include "advise/census/listing.h"
#include "base/linear_program.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_randist.h>
#include <math.h>

/* A row of the program is for the contents that were seen in up to this many folds. */
static const int ROW_ENDS[] = {0, 1, 2, 3, 4, 6, 9, 14, 22, FOLDS};
enum { ROWS = COUNT_OF(ROW_ENDS) - 1, TOTAL_ROW, MISFIT_ROW, MOST_COLUMNS = 160 };

#define GRID_GROWTH 1.15
/* A mix's misfit is the sum of its rows' misses, each in standard errors. The interval has the
 * mixes whose misfit is within INTERVAL_SLACK of the least. The likely figure is the middle of
 * those within LIKELY_SLACK. */
#define INTERVAL_SLACK 2.0
#define LIKELY_SLACK 0.5

struct fit {
    double share;      /* Of the data that was read. */
    double seen, mass; /* The weight of the contents, counted once, and once for each fold. */
    double rows[ROWS + 1],
        noise[ROWS + 1];    /* Each row's share of the mass, and its standard error. */
    struct estimate unseen; /* As a multiple of the mass. */
};

void sightings_add(struct sightings *sightings, uint32_t folds, double weight)
{
    int count = __builtin_popcount(folds);
    for (; folds; folds &= folds - 1)
        sightings->weights[__builtin_ctz(folds)][count] += weight;
}

static double in_row(const double *by_count, int row)
{
    double sum = 0;
    for (int count = ROW_ENDS[row - 1] + 1; count <= ROW_ENDS[row]; count++)
        sum += by_count[count];
    return sum;
}

/* Returns the standard error of the ratio of two sums, from their parts in each fold. */
static double error_of_ratio(const double *above, const double *below)
{
    double top = 0, bottom = 0, squares = 0;
    for (size_t fold = 0; fold < FOLDS; fold++) {
        top += above[fold];
        bottom += below[fold];
    }
    for (size_t fold = 0; fold < FOLDS; fold++)
        squares += pow(above[fold] - top / bottom * below[fold], 2);
    return sqrt(squares * FOLDS / (FOLDS - 1)) / bottom;
}

static double folds_in_use(const struct census *census)
{
    double used = 0;
    for (size_t fold = 0; fold < FOLDS; fold++)
        used += census->read.folds[fold].taken_blocks > 0;
    return used;
}

/* Returns how many standard errors make half a 95% interval. */
static double errors_in_margin(const struct census *census)
{
    return gsl_cdf_tdist_Pinv(0.975, fmax(1, folds_in_use(census) - 1));
}

/* A kind of unit that makes up this share of the data could still have been missed altogether. */
static double share_of_one_unit(const struct census *census)
{
    double used = folds_in_use(census);
    /* Copies have one key, and while folds are empty, their number tells how many keys there were.
     */
    double keys = used < FOLDS - 2 ? -FOLDS * log1p(-used / FOLDS) : INFINITY;
    return 1 / fmax(1, fmin(census->read.units, keys));
}

double margin_of_sum(const double *sums, const struct census *census)
{
    double taken[FOLDS];
    for (size_t fold = 0; fold < FOLDS; fold++)
        taken[fold] = census->read.folds[fold].taken_blocks;
    return sqrt(1 - census_share_read(census)) *
           hypot(errors_in_margin(census) * error_of_ratio(sums, taken),
                 2 * share_of_one_unit(census));
}

/* A content that was seen in several folds is one chance event that shows in each of them, so the
 * folds disagree by less than the row's noise. */
static void count_rows(struct fit *fit, const struct sightings *sightings, double one_unit,
                       double *masses)
{
    for (size_t fold = 0; fold < FOLDS; fold++) {
        masses[fold] = 0;
        for (int count = 1; count <= FOLDS; count++) {
            masses[fold] += sightings->weights[fold][count];
            fit->seen += sightings->weights[fold][count] / count;
        }
        fit->mass += masses[fold];
    }
    for (int row = 1; row <= ROWS && fit->mass > 0; row++) {
        double parts[FOLDS];
        for (size_t fold = 0; fold < FOLDS; fold++)
            fit->rows[row] += (parts[fold] = in_row(sightings->weights[fold], row)) / fit->mass;
        double sightings_of_one = fmax(2, ROW_ENDS[row - 1] + 1);
        fit->noise[row] = hypot(sqrt(sightings_of_one) * error_of_ratio(parts, masses), one_unit);
    }
}

/* Adds the column for contents that have this many keys, and returns the weight of those that are
 * never seen, for each unit of their mass. */
static double add_contents(glp_prob *program, double keys, double share)
{
    /* Each key is read with the chance `share`, and then lies in any fold alike. */
    double chances[FOLDS + 1] = {0}, occupied[FOLDS + 1] = {1}, mass = 0;
    for (unsigned read = 0; read <= keys && read < 16 * FOLDS; read++) {
        double chance = gsl_ran_binomial_pdf(read, share, (unsigned)keys);
        for (int count = FOLDS; count >= 0; count--) {
            chances[count] += chance * occupied[count] * count;
            occupied[count] = (occupied[count] * count +
                               (count > 0 ? occupied[count - 1] * (FOLDS - count + 1) : 0)) /
                              FOLDS;
        }
    }
    for (int count = 1; count <= FOLDS; count++)
        mass += chances[count];
    int rows[TOTAL_ROW + 1] = {[TOTAL_ROW] = TOTAL_ROW};
    double values[TOTAL_ROW + 1] = {[TOTAL_ROW] = 1};
    for (int row = 1; row <= ROWS; row++) {
        rows[row] = row;
        values[row] = in_row(chances, row) / mass;
        values[row] = values[row] > 1e-7 ? values[row] : 0;
    }
    linear_program_add_column(program, TOTAL_ROW, rows, values);
    return pow(1 - share, keys) / mass;
}

/* The row of contents seen in one fold follows from the other rows and the total, so it is free. */
static void add_misses(glp_prob *program, const struct fit *fit)
{
    for (int row = 2; row <= ROWS; row++) {
        glp_set_row_bnds(program, row, GLP_FX, fit->rows[row], fit->rows[row]);
        for (int sign = -1; sign <= 1; sign += 2)
            glp_set_obj_coef(program,
                             linear_program_add_column(program, 2, (int[]){0, row, MISFIT_ROW},
                                                       (double[]){0, sign * fit->noise[row], 1}),
                             1);
    }
}

static void solve(glp_prob *program, void *context)
{
    struct fit *fit = context;
    double never_seen[MOST_COLUMNS + 1];
    int columns = 0;
    glp_add_rows(program, MISFIT_ROW);
    glp_set_row_bnds(program, TOTAL_ROW, GLP_FX, 1, 1);
    for (uint64_t keys = 1;
         columns < MOST_COLUMNS && (double)keys * fit->share < 4 * FOLDS && keys < UINT32_MAX;
         keys = (uint64_t)ceil((double)keys * GRID_GROWTH))
        never_seen[++columns] = add_contents(program, (double)keys, fit->share);
    add_misses(program, fit);
    glp_scale_prob(program, GLP_SF_EQ);
    double least = linear_program_solve(program, GLP_MIN);
    if (isnan(least))
        return;
    for (int column = 1; column <= glp_get_num_cols(program); column++)
        glp_set_obj_coef(program, column, column <= columns ? never_seen[column] : 0);
    glp_set_row_bnds(program, MISFIT_ROW, GLP_UP, 0, least + LIKELY_SLACK);
    fit->unseen.likely =
        (linear_program_solve(program, GLP_MIN) + linear_program_solve(program, GLP_MAX)) / 2;
    glp_set_row_bnds(program, MISFIT_ROW, GLP_UP, 0, least + INTERVAL_SLACK);
    fit->unseen.high = linear_program_solve(program, GLP_MAX);
    fit->unseen.low = linear_program_solve(program, GLP_MIN);
}

struct estimate distinct_in_all(const struct sightings *sightings, const struct census *census)
{
    struct fit fit = {census_share_read(census), .unseen = {NAN, NAN, NAN}};
    double masses[FOLDS], taken[FOLDS], one_unit = share_of_one_unit(census);
    count_rows(&fit, sightings, one_unit, masses);
    if (fit.mass == 0 || fit.share == 1)
        return (struct estimate){1, 1, 1};
    linear_program_with(solve, &fit);
    /* Without a solution, all that is known is that the unread data is all old, or all new. */
    double all_new = 1 / fit.share - 1;
    if (isnan(fit.unseen.low + fit.unseen.likely + fit.unseen.high))
        fit.unseen = (struct estimate){0, all_new, all_new};

    /* The mass is itself a sample's, and the unread units may hold more or less. */
    double all_taken = 0, scale = fit.mass / fit.seen;
    for (size_t fold = 0; fold < FOLDS; fold++)
        all_taken += taken[fold] = census->read.folds[fold].taken_blocks;
    double likely = 1 + scale * fit.unseen.likely;
    double noise =
        likely * sqrt(1 - fit.share) *
        hypot(errors_in_margin(census) * error_of_ratio(masses, taken) * all_taken / fit.mass,
              2 * one_unit);
    return (struct estimate){
        fmax(1, likely - hypot(noise, scale * (fit.unseen.likely - fit.unseen.low))), likely,
        likely + hypot(noise, scale * (fit.unseen.high - fit.unseen.likely))};
}
