#include "results/present/legend.h"

static const char *name_of(sqlite3_value *value, json_t *seen)
{
    const char *name = (const char *)sqlite3_value_text(value);
    json_object_set_new(seen, name ? name : "", json_true());
    return name ? name : "";
}

static void is_shown(sqlite3_context *context, int count, sqlite3_value **values)
{
    const struct legend *legend = sqlite3_user_data(context);
    const char *scheme = name_of(values[0], legend->seen_schemes);
    (void)count;
    sqlite3_result_int64(context,
                         json_object_size(legend->schemes) == 0
                             ? 1
                             : json_integer_value(json_object_get(legend->schemes, scheme)));
}

static void shown_as(sqlite3_context *context, int count, sqlite3_value **values)
{
    const struct legend *legend = sqlite3_user_data(context);
    const json_t *label = json_object_get(legend->labels, name_of(values[0], legend->seen_names));
    (void)count;
    if (label)
        sqlite3_result_text(context, json_string_value(label), -1, SQLITE_STATIC);
    else
        sqlite3_result_value(context, values[1]);
}

bool legend_add_functions(const struct database *database, const struct legend *legend)
{
    return (sqlite3_create_function(database->handle, "is_shown", 1, SQLITE_UTF8, (void *)legend,
                                    is_shown, NULL, NULL) == SQLITE_OK &&
            sqlite3_create_function(database->handle, "shown_as", 2, SQLITE_UTF8, (void *)legend,
                                    shown_as, NULL, NULL) == SQLITE_OK) ||
           sql_fail(database);
}
