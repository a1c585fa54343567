/* A plan and its purchase in sentences. */
#pragma once

#include "advise/advise.h"
#include "results/conclusions/prose.h"

struct prose settings_in_words(const struct option_weighed *option);
/* Says what each rule of a plan with several does. */
void say_rules(struct prose *prose, const struct decision *decision);
/* Names any places that a backup tool would serve better, after a space. */
void say_shifted_copies(struct prose *prose, const struct decision *decision);
/* The prose is empty unless the user has said something of the drives. */
struct prose what_to_buy(const struct decision *decision);

/* One recent backup can make growth look free. If that lowers the plan's disk by much, this returns
 * the disk at the average saving, and otherwise NaN. */
double disk_at_average_saving(const struct decision *decision);
