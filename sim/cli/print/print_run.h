/* A run's summary for the terminal, from the JSON that --json would print. */
#pragma once

#include <jansson.h>

void print_run(const json_t *run);
