/* Replays a recording on each option, for its latency and the time of a flush. */
#pragma once

#include "advise/advise.h"
#include "study/simulate.h"

bool time_options(struct decision *decision, struct trace_files traces,
                  const struct run_control *control, struct error *error);
