/* The linear program finds a histogram H of the whole stream (H[m] fingerprints occur m times)
 * whose expected sample is nearest to the one that was seen. Its constraint is that the sum of m
 * H[m] is the number of writes. The paper prints the sum of H[m], with which LDSS would always be
 * 0. */
#include "dedup/hpdedup/unseen.h"

#include <glpk.h>
#include <gsl/gsl_randist.h>
#include <math.h>
#include <setjmp.h>

/* A fingerprint that is sampled more often than this is common enough to be counted directly. */
enum { MOST_SAMPLED = 12, MOST_MULTIPLICITIES = 64 };
enum { MASS_ROW = MOST_SAMPLED + 1, FIT_ROW };

#define GRID_GROWTH 1.15
/* Histograms whose distance is within this of the least fit the sample about equally well. */
#define SLACK 0.25

struct histogram_of_sample {
    double seen[MOST_SAMPLED + 1]; /* fingerprints that were sampled this many times */
    double common, common_samples, distinct;
};

static struct histogram_of_sample count_sample(const uint64_t *sample, size_t count)
{
    struct histogram_of_sample histogram = {0};
    for (size_t first = 0, times; first < count; first += times) {
        for (times = 1; first + times < count && sample[first + times] == sample[first];)
            times++;
        histogram.distinct++;
        if (times <= MOST_SAMPLED) {
            histogram.seen[times]++;
        } else {
            histogram.common++;
            histogram.common_samples += (double)times;
        }
    }
    return histogram;
}

double ldss_sampled(const uint64_t *sample, size_t count, double writes)
{
    return count ? writes * (1 - count_sample(sample, count).distinct / (double)count) : 0;
}

static int add_column(glp_prob *program, int count, const int *rows, const double *values)
{
    int column = glp_add_cols(program, 1);
    glp_set_col_bnds(program, column, GLP_LO, 0, 0);
    glp_set_mat_col(program, column, count, rows, values);
    return column;
}

/* Fills `rare` with the share of each column's fingerprints that are not counted directly. */
static int add_multiplicities(glp_prob *program, double rate, double *rare)
{
    int columns = 0;
    for (unsigned m = 1; columns < MOST_MULTIPLICITIES && m * rate < 2 * MOST_SAMPLED;
         m = (unsigned)ceil(m * GRID_GROWTH)) {
        int rows[MASS_ROW + 1] = {0};
        double values[MASS_ROW + 1] = {0}, share = pow(1 - rate, m), mass = 0;
        for (unsigned times = 1; times <= MOST_SAMPLED; times++) {
            double chance = gsl_ran_binomial_pdf(times, rate, m);
            rows[times] = (int)times;
            values[times] = chance > 1e-7 ? chance : 0;
            share += chance;
            mass += times * chance / rate;
        }
        rows[MASS_ROW] = MASS_ROW;
        values[MASS_ROW] = mass;
        rare[columns = add_column(program, MASS_ROW, rows, values)] = share;
    }
    return columns;
}

/* Each row's miss is the difference of two variables, whose weighted sum is the distance. */
static void add_misses(glp_prob *program, const struct histogram_of_sample *histogram)
{
    for (int times = 1; times <= MOST_SAMPLED; times++) {
        double seen = histogram->seen[times], weight = 1 / sqrt(seen + 1);
        glp_set_row_bnds(program, times, GLP_FX, seen, seen);
        for (int sign = -1; sign <= 1; sign += 2)
            glp_set_obj_coef(
                program,
                add_column(program, 2, (int[]){0, times, FIT_ROW}, (double[]){0, sign, weight}),
                weight);
    }
}

static double solve(glp_prob *program, int direction)
{
    glp_smcp settings;
    glp_init_smcp(&settings);
    settings.msg_lev = GLP_MSG_OFF;
    settings.it_lim = 10000;
    glp_set_obj_dir(program, direction);
    return glp_simplex(program, &settings) == 0 && glp_get_status(program) == GLP_OPT
               ? glp_get_obj_val(program)
               : NAN;
}

static double estimate(const uint64_t *sample, size_t count, double writes)
{
    double rate = (double)count / writes;
    struct histogram_of_sample histogram = count_sample(sample, count);
    double rare[MOST_MULTIPLICITIES + 1], mass = ((double)count - histogram.common_samples) / rate;

    glp_prob *program = glp_create_prob();
    glp_add_rows(program, FIT_ROW);
    glp_set_row_bnds(program, MASS_ROW, GLP_FX, mass, mass);
    int columns = add_multiplicities(program, rate, rare);
    add_misses(program, &histogram);
    double distance = solve(program, GLP_MIN), distinct = NAN;

    /* Many histograms are that near. Take the middle of the counts of fingerprints that they allow.
     */
    if (!isnan(distance)) {
        glp_set_row_bnds(program, FIT_ROW, GLP_UP, 0, distance + SLACK);
        for (int column = 1; column <= glp_get_num_cols(program); column++)
            glp_set_obj_coef(program, column, column <= columns ? rare[column] : 0);
        distinct = solve(program, GLP_MIN) / 2;
        distinct += solve(program, GLP_MAX) / 2 + histogram.common;
    }
    glp_delete_prob(program);
    return isnan(distinct) ? ldss_sampled(sample, count, writes)
                           : fmax(writes - distinct, (double)count - histogram.distinct);
}

static void escape(void *landing)
{
    longjmp(*(jmp_buf *)landing, 1);
}

static int swallow(void *context, const char *text)
{
    (void)context, (void)text;
    return 1;
}

/* GLPK aborts when an allocation fails, unless its error hook jumps out. Its manual then requires
 * that the thread's whole environment be freed. */
double ldss_unseen(const uint64_t *sample, size_t count, double writes)
{
    enum { ALREADY_INITIALISED = 1 };
    if (count == 0 || (double)count >= writes)
        return ldss_sampled(sample, count, writes);
    if (glp_init_env() > ALREADY_INITIALISED)
        return NAN;
    jmp_buf landing;
    if (setjmp(landing)) {
        glp_free_env();
        return NAN;
    }
    glp_term_hook(swallow, NULL);
    glp_error_hook(escape, &landing);
    double ldss = estimate(sample, count, writes);
    glp_error_hook(NULL, NULL);
    return ldss;
}

void unseen_release_thread(void)
{
    glp_free_env();
}
