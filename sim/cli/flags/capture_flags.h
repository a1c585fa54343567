/* The flags that `record` and `trace scan` share. */
#pragma once

#include "capture/sink.h"
#include "cli/command.h"

extern const struct flag trace_output_flag, salt_flag, raw_flag;

bool read_capture_flags(const struct arguments *arguments, const char **trace, struct salt *salt,
                        struct error *error);
/* Refuses a block device as the place for a trace. */
bool check_trace_path(const char *path, struct error *error);
