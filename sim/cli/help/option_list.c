#include "cli/help/option_list.h"

#include "catalog/schema.h"

#include <string.h>

struct phrase option_values(const struct hiods_option *option)
{
    static const char *const kinds[] = {
        [HIODS_BOOLEAN] = "`true`, `false`", [HIODS_CHOICE] = "",       [HIODS_TEXT] = "text",
        [HIODS_FILE] = "name or path",       [HIODS_OBJECT] = "object", [HIODS_LIST] = "list"};
    struct phrase values;
    enum dimension dimension = option_dimension(option);
    if (option_is_numeric(option))
        snprintf(values.text, sizeof values.text, "%s to %s%s%s",
                 quantity_exact(option->min, dimension).text,
                 quantity_exact(option->max, dimension).text, option->unit ? " " : "",
                 option->unit ? option->unit : "");
    else
        snprintf(values.text, sizeof values.text, "%s", kinds[option->type]);
    for (size_t at = 0; option->type == HIODS_CHOICE && option_choice(option, at); at++) {
        size_t used = strlen(values.text);
        snprintf(values.text + used, sizeof values.text - used, "%s`%s`", at ? ", " : "",
                 option_choice(option, at));
    }
    return values;
}

size_t each_option(const struct plugins *plugins, const char *prefix, option_visitor *visit)
{
    size_t count = 0;
    const struct hiods_option *option;
    for (size_t table = 0; (option = full_schema(plugins, table)); table++) {
        for (; option->key; option++) {
            if (strncmp(option->key, prefix, strlen(prefix)) != 0)
                continue;
            visit(option->key, option, count++);
            const struct hiods_option *item;
            for (size_t at = 0; (item = option_item(option, at)); at++) {
                char key[128];
                snprintf(key, sizeof key, "%s.N.%s", option->key, item->key);
                visit(key, item, count++);
            }
        }
    }
    return count;
}
