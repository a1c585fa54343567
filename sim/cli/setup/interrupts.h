/* Lets Ctrl-C stop a command's runs in good order. */
#pragma once

#include "cli/command.h"
#include "cli/print/progress.h"
#include "study/pool.h"

/* From now on Ctrl-C and SIGTERM set the returned flag. */
const atomic_bool *catch_interrupts(void);
/* Returns the same flag, and leaves the signals as they are. */
const atomic_bool *interrupt_flag(void);

/* Reads --jobs and --check, and catches interrupts. */
bool read_pool_control(const struct arguments *arguments, struct progress *progress,
                       struct pool_control *control, struct error *error);
