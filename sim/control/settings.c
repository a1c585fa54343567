#include "control/settings.h"

#include <locale.h>
#include <stdio.h>
#include <string.h>

/* The program that links the library may have set a locale with a decimal comma. */
static bool parse(const struct hiods_option *option, const char *text, double *number,
                  struct expectation *expected)
{
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0), own = uselocale(plain);
    bool ok = option_parse(option, text, number, expected);
    uselocale(own);
    if (plain)
        freelocale(plain);
    return ok;
}

bool settings_check(const char *const *settings,
                    const struct hiods_option *(*find)(const char *key), char *message,
                    size_t message_size)
{
    for (; settings && *settings; settings++) {
        char key[128];
        size_t length = strcspn(*settings, "=");
        snprintf(key, sizeof key, "%.*s", (int)length, *settings);
        const struct hiods_option *option = find(key);
        struct expectation expected = {"KEY=VALUE, with one of the controllers' keys"};
        if (!option || !(*settings)[length] ||
            !parse(option, *settings + length + 1, &(double){0}, &expected)) {
            snprintf(message, message_size, "%s: expected %s", *settings, expected.text);
            return false;
        }
    }
    return true;
}

void settings_read(const char *const *settings, const struct hiods_option *table, void *out)
{
    for (const struct hiods_option *option = table; option->key; option++) {
        const char *text = option->fallback ? option->fallback : "null";
        size_t length = strlen(option->key);
        for (const char *const *setting = settings; setting && *setting; setting++)
            if (strncmp(*setting, option->key, length) == 0 && (*setting)[length] == '=')
                text = *setting + length + 1;
        double number;
        parse(option, text, &number, &(struct expectation){0});
        option_store(option, number, out);
    }
}
