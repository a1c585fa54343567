/* Reads traces into a census, and gives it their sources. */
#pragma once

#include "advise/census/survey.h"
#include "workload/trace/files.h"

/* The census must be empty. */
bool read_traces_into(struct census *census, struct trace_files traces, const struct config *config,
                      const struct run_control *control, struct error *error);
