/* The flags that make up the question to `advise`: how much data, how much memory, which drives. */
#pragma once

#include "advise/advise.h"
#include "cli/command.h"

extern const struct flag data_size_flag, growth_flag, budget_flag, layout_flag, drive_flag,
    drive_price_flag;

/* Fills in all of the question that does not depend on the data. */
bool read_question(const struct arguments *arguments, const struct config *config,
                   struct question *question, struct error *error);
