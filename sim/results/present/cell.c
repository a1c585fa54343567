#include "results/present/cell.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

const char *cell_text(const json_t *value, struct cell *cell)
{
    double number = json_number_value(value);
    if (json_is_string(value))
        return json_string_value(value);
    if (json_is_boolean(value))
        return json_is_true(value) ? "true" : "false";
    if (!json_is_number(value))
        return "-";
    if (json_is_integer(value))
        snprintf(cell->number, sizeof cell->number, "%lld", json_integer_value(value));
    else
        snprintf(cell->number, sizeof cell->number,
                 fabs(number) >= 1e4 && fabs(number) < 1e15 ? "%.0f" : "%.5g", number);
    return cell->number;
}

bool column_is_numeric(const json_t *rows, const char *key)
{
    for (size_t at = 0; at < json_array_size(rows); at++) {
        const char *text = json_string_value(json_object_get(json_array_get(rows, at), key));
        if (text && (!isdigit((unsigned char)text[*text == '-']) ||
                     strlen(text) >= sizeof(struct cell) / 2))
            return false;
    }
    return true;
}
