#include "study/axis.h"

#include "base/memory.h"
#include "config/json_file.h"
#include "kernel/random.h"

#include <stdlib.h>
#include <string.h>

static const struct hiods_option trace_option = {TRACE_AXIS, .type = HIODS_TEXT};

/* A value ends at a comma that is outside any JSON brackets. */
static size_t value_length(const char *text)
{
    size_t length = 0;
    for (int depth = 0; text[length] && (text[length] != ',' || depth > 0); length++)
        depth += (strchr("[{", text[length]) != NULL) - (strchr("]}", text[length]) != NULL);
    return length;
}

static bool parse_list(struct axis *axis, const char *text, struct config *scratch,
                       struct error *error)
{
    axis->values = json_array();
    for (;; text++) {
        size_t length = value_length(text);
        json_t *value = json_stringn(text, length);
        if (json_array_append_new(axis->values, value) != 0)
            return fail_input(error, "a value is not UTF-8");
        if (axis->option == &trace_option && length == 0)
            return fail_input(error, "a path is empty");
        if (axis->option != &trace_option &&
            !config_set(scratch, axis->key, json_string_value(value), error))
            return false;
        axis->count++;
        text += length;
        if (!*text)
            return true;
    }
}

static bool parse_range(struct axis *axis, const char *text, struct config *scratch,
                        struct error *error)
{
    char copy[256], *rest = copy;
    snprintf(copy, sizeof copy, "%s", text);
    double *ends[] = {&axis->low, &axis->high}, count;
    for (size_t at = 0; at < COUNT_OF(ends); at++) {
        const char *field = strsep(&rest, ":");
        if (!config_set(scratch, axis->key, field ? field : "", error))
            return false;
        *ends[at] = config_number(scratch, axis->key);
    }
    for (const char *field; (field = strsep(&rest, ":"));) {
        if (!rest && strcasecmp(field, "log") == 0)
            axis->logarithmic = true;
        else if (axis->count == 0 && quantity_parse(field, DIMENSION_NONE, &count) && count >= 1 &&
                 count <= MOST_POINTS && count == floor(count))
            axis->count = (size_t)count;
        else
            return fail_input(error, "expected LO:HI:COUNT[:log], with a COUNT from 1 to %d",
                              MOST_POINTS);
    }
    return (axis->logarithmic ? fmin(axis->low, axis->high) > 0 : !isnan(axis->low + axis->high)) ||
           fail_input(error, "the ends must be numbers, and above 0 for a logarithmic range");
}

bool axes_add(struct axes *axes, const char *text, const struct config *config, struct error *error)
{
    size_t length = strcspn(text, "=");
    if (!text[length])
        return fail_input(error, "expected KEY=V1,V2,... or KEY=LO:HI:COUNT[:log]");
    if (axes->count == MOST_AXES)
        return fail_input(error, "more keys than the limit of %d", MOST_AXES);
    struct axis *axis = &axes->all[axes->count++];
    *axis = (struct axis){0};
    snprintf(axis->key, sizeof axis->key, "%.*s", (int)length, text);
    for (const struct axis *earlier = axes->all; earlier < axis; earlier++)
        if (strcmp(earlier->key, axis->key) == 0)
            return fail_input(error, "%s is varied twice", axis->key);

    text += length + 1;
    axis->option = strcmp(axis->key, TRACE_AXIS) == 0 ? &trace_option
                                                      : config_option(config, axis->key, error);
    struct config *scratch = axis->option ? config_copy(config, error) : NULL;
    bool ok = scratch && (option_is_numeric(axis->option) && strchr(text, ':')
                              ? parse_range(axis, text, scratch, error)
                              : parse_list(axis, text, scratch, error));
    config_destroy(scratch);
    return ok;
}

const struct axis *axes_traces(const struct axes *axes)
{
    for (const struct axis *axis = axes->all; axis < axes->all + axes->count; axis++)
        if (axis->option == &trace_option)
            return axis;
    return NULL;
}

void axes_release(struct axes *axes)
{
    for (size_t at = 0; at < axes->count; at++)
        json_decref(axes->all[at].values);
}

size_t axis_index_at(const struct axis *axis, double position)
{
    return min_u64((size_t)(position * (double)axis->count), axis->count - 1);
}

bool axis_apply(const struct axis *axis, double position, int digits, struct config *config,
                struct error *error)
{
    if (axis->values)
        return axis->option == &trace_option ||
               config_set(
                   config, axis->key,
                   json_string_value(json_array_get(axis->values, axis_index_at(axis, position))),
                   error);
    double number = axis->logarithmic ? axis->low * pow(axis->high / axis->low, position)
                                      : axis->low + (axis->high - axis->low) * position;
    /* A grid of sizes or times stays exact, so that 1GiB:4GiB:3:log has 2GiB in it. */
    if (axis->option->type == HIODS_REAL || digits < 6)
        number = round_to_digits(number, digits);
    return config_set_nearest(config, axis->key, number, error);
}

double axis_grid_position(const struct axis *axis, size_t at)
{
    if (axis->values)
        return ((double)at + 0.5) / (double)axis->count;
    return axis->count > 1 ? (double)at / (double)(axis->count - 1) : 0;
}

double axis_position_of(const struct axis *axis, double number)
{
    double position = axis->logarithmic ? log(number / axis->low) / log(axis->high / axis->low)
                                        : (number - axis->low) / (axis->high - axis->low);
    return isnan(position) ? 0.5 : fmin(fmax(position, 0), 1);
}

double *latin_hypercube(size_t count, size_t axes, int64_t seed, struct error *error)
{
    gsl_rng *random = random_stream(seed, "latin hypercube", 0, error);
    double *positions = random ? memory_alloc(count * axes, sizeof *positions, error) : NULL;
    for (size_t axis = 0; positions && axis < axes; axis++) {
        for (size_t row = 0; row < count; row++) { /* Fisher and Yates's shuffle, inside out */
            size_t other = random_below(random, row + 1);
            positions[row * axes + axis] = positions[other * axes + axis];
            positions[other * axes + axis] =
                ((double)row + gsl_rng_uniform(random)) / (double)count;
        }
    }
    gsl_rng_free(random);
    return positions;
}

json_t *axes_describe(const struct axes *axes)
{
    json_t *all = json_array();
    for (const struct axis *axis = axes->all; axis < axes->all + axes->count; axis++)
        json_array_append_new(
            all, axis->values ? json_pack("{ss sO}", "key", axis->key, "values", axis->values)
                              : json_pack("{ss sf sf sI sb}", "key", axis->key, "low", axis->low,
                                          "high", axis->high, "count", (json_int_t)axis->count,
                                          "log", axis->logarithmic));
    return all;
}

json_t *axes_values(const struct axes *axes, const struct config *config)
{
    json_t *values = json_object();
    for (const struct axis *axis = axes->all; axis < axes->all + axes->count; axis++) {
        json_t *value = axis->option == &trace_option
                            ? json_null()
                            : json_deep_copy(config_value(config, axis->key));
        if (option_is_numeric(axis->option) && json_is_string(value)) {
            json_decref(value);
            value = json_integer((json_int_t)config_number(config, axis->key));
        }
        json_object_set_new(values, axis->key, value);
    }
    return values;
}
