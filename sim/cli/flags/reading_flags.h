/* The flags that say how much of the data `advise` reads, and the name of its checkpoints. */
#pragma once

#include "advise/reading.h"
#include "cli/command.h"

extern const struct flag read_share_flag, time_limit_flag, restart_flag, separate_flag;

/* Fills in the share, the time limit and the checkpoints' path. */
bool read_reading_flags(const struct arguments *arguments, bool has_traces, struct reading *reading,
                        struct error *error);
