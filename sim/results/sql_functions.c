#include "results/sql_functions.h"
#include "config/units.h"

#include <gsl/gsl_cdf.h>
#include <math.h>

/* Welford's running sums. SQLite hands them out zeroed. */
struct moments {
    double count, mean, squares;
};

static void add_value(sqlite3_context *context, int count, sqlite3_value **values)
{
    (void)count;
    struct moments *moments = sqlite3_aggregate_context(context, sizeof *moments);
    if (!moments) {
        sqlite3_result_error_nomem(context);
    } else if (sqlite3_value_type(values[0]) != SQLITE_NULL) {
        double value = sqlite3_value_double(values[0]), off = value - moments->mean;
        moments->mean += off / ++moments->count;
        moments->squares += off * (value - moments->mean);
    }
}

static void give_half_width(sqlite3_context *context)
{
    const struct moments *moments = sqlite3_aggregate_context(context, 0);
    if (!moments || moments->count < 2)
        return;
    double freedom = moments->count - 1;
    sqlite3_result_double(context, gsl_cdf_tdist_Pinv(0.975, freedom) *
                                       sqrt(moments->squares / freedom / moments->count));
}

static void give_readable(sqlite3_context *context, sqlite3_value *value, enum dimension dimension)
{
    if (sqlite3_value_type(value) != SQLITE_NULL)
        sqlite3_result_text(context, quantity_rounded(sqlite3_value_double(value), dimension).text,
                            -1, SQLITE_TRANSIENT);
}

static void give_time(sqlite3_context *context, int count, sqlite3_value **values)
{
    (void)count;
    give_readable(context, values[0], DIMENSION_TIME);
}

static void give_size(sqlite3_context *context, int count, sqlite3_value **values)
{
    (void)count;
    give_readable(context, values[0], DIMENSION_BYTES);
}

static void give_nanoseconds(sqlite3_context *context, int count, sqlite3_value **values)
{
    (void)count;
    const char *text = (const char *)sqlite3_value_text(values[0]);
    double ns;
    if (text && quantity_parse(text, DIMENSION_TIME, &ns))
        sqlite3_result_double(context, ns);
}

bool sql_add_functions(const struct database *database)
{
    sqlite3 *handle = database->handle;
    int flags = SQLITE_UTF8 | SQLITE_DETERMINISTIC;
    return (sqlite3_create_function(handle, "ci95", 1, flags, NULL, NULL, add_value,
                                    give_half_width) == SQLITE_OK &&
            sqlite3_create_function(handle, "readable_time", 1, flags, NULL, give_time, NULL,
                                    NULL) == SQLITE_OK &&
            sqlite3_create_function(handle, "nanoseconds", 1, flags, NULL, give_nanoseconds, NULL,
                                    NULL) == SQLITE_OK &&
            sqlite3_create_function(handle, "readable_size", 1, flags, NULL, give_size, NULL,
                                    NULL) == SQLITE_OK) ||
           sql_fail(database);
}
