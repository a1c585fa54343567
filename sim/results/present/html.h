/* The pieces of a self-contained HTML page. All text is escaped. */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdio.h>

void html_begin(FILE *out, const char *title);
void html_end(FILE *out);

/* `tag` may carry attributes, as in "p class=answer". */
void html_element(FILE *out, const char *tag, const char *text);
/* Does the same, and sets what lies between backticks as code. */
void html_prose(FILE *out, const char *tag, const char *text);
/* An array of objects with the same keys. */
void html_table(FILE *out, const json_t *rows);
/* Embeds the SVG file as an image, in which a browser runs no script. False if it is unreadable. */
bool html_figure(FILE *out, const char *svg_path, const char *caption);
/* Folded away under its summary. */
void html_json(FILE *out, const char *summary, const json_t *value);
