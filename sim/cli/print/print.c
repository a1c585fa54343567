#include "cli/print/print.h"

void print_json(const json_t *value)
{
    json_dumpf(value, stdout, JSON_STYLE | JSON_INDENT(2));
    putchar('\n');
}

void print_text(FILE *out, const char *text)
{
    for (; *text; text++)
        fputc((unsigned char)*text < ' ' || *text == '\x7f' ? ' ' : *text, out);
}

void print_warnings(const json_t *warnings)
{
    for (size_t at = 0; at < json_array_size(warnings); at++) {
        fputs("hiods-sim: warning: ", stderr);
        print_text(stderr, json_string_value(json_array_get(warnings, at)));
        fputc('\n', stderr);
    }
}
