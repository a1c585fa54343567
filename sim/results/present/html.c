#include "results/present/html.h"

#include "config/json_file.h"
#include "files/embedded.h"
#include "results/present/cell.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

static void write_escaped(FILE *out, const char *text)
{
    for (; *text; text++) {
        if (strchr("<>&\"'", *text))
            fprintf(out, "&#%d;", *text);
        else
            fputc(*text, out);
    }
}

void html_element(FILE *out, const char *tag, const char *text)
{
    fprintf(out, "<%s>", tag);
    write_escaped(out, text);
    fprintf(out, "</%.*s>\n", (int)strcspn(tag, " "), tag);
}

void html_prose(FILE *out, const char *tag, const char *text)
{
    fprintf(out, "<%s>", tag);
    for (bool is_code = false; *text; text++) {
        if (*text == '`' && (is_code || strchr(text + 1, '`')))
            fputs((is_code = !is_code) ? "<code>" : "</code>", out);
        else
            write_escaped(out, (char[]){*text, '\0'});
    }
    fprintf(out, "</%.*s>\n", (int)strcspn(tag, " "), tag);
}

void html_begin(FILE *out, const char *title)
{
    fputs("<!doctype html>\n<html lang=en>\n<meta charset=utf-8>\n"
          "<meta name=viewport content=\"width=device-width, initial-scale=1\">\n",
          out);
    html_element(out, "title", title);
    fprintf(out, "<style>\n%s</style>\n<main>\n", embedded_text("sim/results/present/report.css"));
    html_element(out, "h1", title);
}

void html_end(FILE *out)
{
    fputs("</main>\n</html>\n", out);
}

void html_table(FILE *out, const json_t *rows)
{
    json_t *first = json_array_get(rows, 0), *texts = json_object(), *value;
    const char *key;
    json_object_foreach (first, key, value)
        if (!column_is_numeric(rows, key))
            json_object_set(texts, key, value);
    fputs("<div class=table><table>\n<tr>", out);
    json_object_foreach (first, key, value)
        html_element(out, json_object_get(texts, key) ? "th class=text" : "th", key);
    for (size_t at = 0; at < json_array_size(rows); at++) {
        fputs("<tr>", out);
        json_object_foreach (first, key, value) {
            const json_t *cell = json_object_get(json_array_get(rows, at), key);
            html_element(out, json_object_get(texts, key) ? "td class=text" : "td",
                         cell_text(cell, &(struct cell){0}));
        }
    }
    json_decref(texts);
    fputs("</table></div>\n", out);
}

bool html_figure(FILE *out, const char *svg_path, const char *caption)
{
    FILE *svg = fopen(svg_path, "re");
    if (!svg)
        return false;
    fputs("<figure><img alt=\"", out);
    write_escaped(out, caption);
    fputs("\" src=\"data:image/svg+xml,", out);
    for (int byte; (byte = fgetc(svg)) != EOF;)
        fprintf(out, isalnum(byte) || (byte && strchr(" ,./:=-()", byte)) ? "%c" : "%%%02X", byte);
    fputs("\">", out);
    html_element(out, "figcaption", caption);
    fputs("</figure>\n", out);
    return fclose(svg) == 0;
}

void html_json(FILE *out, const char *summary, const json_t *value)
{
    char *text = json_dumps(value, JSON_STYLE | JSON_INDENT(2));
    fputs("<details>", out);
    html_element(out, "summary", summary);
    html_element(out, "pre", text ? text : "");
    fputs("</details>\n", out);
    free(text);
}
