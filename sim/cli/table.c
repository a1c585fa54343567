#include "cli/table.h"

#include "cli/common.h"

#include <math.h>
#include <stdlib.h>

struct cell {
    char number[32];
};

static const char *cell_text(const json_t *value, struct cell *cell)
{
    double number = json_number_value(value);
    if (json_is_integer(value))
        snprintf(cell->number, sizeof cell->number, "%lld", json_integer_value(value));
    else if (fabs(number) >= 1000 && fabs(number) < 1e15)
        snprintf(cell->number, sizeof cell->number, "%.0f", number);
    else
        snprintf(cell->number, sizeof cell->number, "%.4g", number);
    return json_is_number(value)   ? cell->number
           : json_is_string(value) ? json_string_value(value)
                                   : "-";
}

/* In characters, not bytes. */
static int width_of(const char *text)
{
    int width = 0;
    for (; *text; text++)
        width += (*text & 0xc0) != 0x80;
    return width;
}

struct column {
    const char *key;
    int width;
    bool numeric;
};

static struct column measure(const json_t *rows, const char *key)
{
    struct column column = {key, width_of(key), true};
    for (size_t at = 0; at < json_array_size(rows); at++) {
        const json_t *value = json_object_get(json_array_get(rows, at), key);
        column.width = (int)max_i64(column.width, width_of(cell_text(value, &(struct cell){0})));
        column.numeric &= !json_is_string(value);
    }
    return column;
}

/* With no row, prints the keys. */
static void print_row(const struct column *columns, size_t count, const json_t *row)
{
    for (size_t at = 0; at < count; at++) {
        const struct column *column = &columns[at];
        struct cell cell;
        const char *text = row ? cell_text(json_object_get(row, column->key), &cell) : column->key;
        int padding = column->width - width_of(text);
        printf("%s%*s", at ? "  " : "", column->numeric ? padding : 0, "");
        print_text(stdout, text);
        printf("%*s", column->numeric || at + 1 == count ? 0 : padding, "");
    }
    putchar('\n');
}

void print_table(const json_t *rows)
{
    json_t *first = json_array_get(rows, 0), *value;
    struct column *columns = first ? calloc(json_object_size(first), sizeof *columns) : NULL;
    if (!columns)
        return;
    size_t count = 0;
    const char *key;
    json_object_foreach (first, key, value)
        columns[count++] = measure(rows, key);
    print_row(columns, count, NULL);
    for (size_t at = 0; at < json_array_size(rows); at++)
        print_row(columns, count, json_array_get(rows, at));
    free(columns);
}
