/* Keeps a command's outputs off its inputs. It works from the command table, so a command gets
 * this by saying what each of its flags does with a path. */
#pragma once

#include "cli/command.h"

/* Adds the operands, the flags that are read and the results database to `arguments->inputs`. */
bool list_inputs(const struct arguments *arguments, struct error *error);

/* Fails if a flag would write over an input that is known so far, or over another flag's output.
 * Opening an output checks it again, so this serves to fail before a long run and not after it. */
bool check_outputs(const struct arguments *arguments, struct error *error);
