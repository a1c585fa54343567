/* Large outputs, such as traces and logs, are compressed if their name asks for it. */
#pragma once

#include "files/output.h"

/* Works as output_open does, but if the path ends with ".gz", what is written goes through zlib. */
bool gzip_output_open(struct output *output, const char *path, const struct input_files *inputs,
                      struct error *error);
