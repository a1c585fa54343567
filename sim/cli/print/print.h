/* Prints JSON, warnings and users' text. */
#pragma once

#include "config/json_file.h"
#include <stdio.h>

void print_json(const json_t *value);
void print_warnings(const json_t *warnings);
/* Prints users' text with control characters made harmless. */
void print_text(FILE *out, const char *text);
