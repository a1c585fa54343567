#include "cli/print/table.h"

#include "base/base.h"
#include "cli/print/print.h"
#include "results/present/cell.h"

#include <stdlib.h>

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
    struct column column = {key, width_of(key), column_is_numeric(rows, key)};
    for (size_t at = 0; at < json_array_size(rows); at++) {
        const json_t *value = json_object_get(json_array_get(rows, at), key);
        column.width = (int)max_i64(column.width, width_of(cell_text(value, &(struct cell){0})));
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
