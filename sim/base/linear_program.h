/* What the users of GLPK have in common. */
#pragma once

#include <glpk.h>
#include <stdbool.h>

/* Adds a variable that is at least 0, and returns its column. The arrays count from 1. */
int linear_program_add_column(glp_prob *program, int count, const int *rows, const double *values);
/* Returns the objective's least or greatest value, for GLP_MIN or GLP_MAX, or NaN if there is none.
 */
double linear_program_solve(glp_prob *program, int direction);

/* Calls `work` with a new, empty program. Returns false if GLPK ran out of memory. */
bool linear_program_with(void (*work)(glp_prob *program, void *context), void *context);
