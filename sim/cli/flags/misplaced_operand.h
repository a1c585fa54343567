/* Says what to type when a folder, a trace or a disk image stands where the config belongs. */
#pragma once

#include "cli/command.h"

/* Call this when the first operand failed to load as a config. If it is something else that can be
 * recognised, this replaces the error with advice. It returns false. */
bool explain_misplaced_operand(const struct arguments *arguments, struct error *error);

/* Says whether the file begins as a trace of any format does. */
bool is_trace_file(const char *path);
