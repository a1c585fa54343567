#include "base/linear_program.h"

#include <math.h>
#include <setjmp.h>

int linear_program_add_column(glp_prob *program, int count, const int *rows, const double *values)
{
    int column = glp_add_cols(program, 1);
    glp_set_col_bnds(program, column, GLP_LO, 0, 0);
    glp_set_mat_col(program, column, count, rows, values);
    return column;
}

double linear_program_solve(glp_prob *program, int direction)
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
bool linear_program_with(void (*work)(glp_prob *program, void *context), void *context)
{
    enum { ALREADY_INITIALISED = 1 };
    if (glp_init_env() > ALREADY_INITIALISED)
        return false;
    jmp_buf landing;
    if (setjmp(landing)) {
        glp_free_env();
        return false;
    }
    glp_term_hook(swallow, NULL);
    glp_error_hook(escape, &landing);
    glp_prob *program = glp_create_prob();
    work(program, context);
    glp_delete_prob(program);
    glp_error_hook(NULL, NULL);
    return true;
}
