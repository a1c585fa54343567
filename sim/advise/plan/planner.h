/* Makes the plan: a few rules, each of which gives some parts of the data one system and its
 * settings, all within one budget of memory.
 *
 * A plan has at most one rule that deduplicates for each system, since records are shared only
 * among datasets of equal settings. Plans are compared by a score in bytes of disk, to which
 * memory, each rule and each kind of system add. So a rule is added only if it pays. */
#pragma once

#include "advise/advise.h"

/* Makes the plan of one rule, which is the choice. */
bool plan_as_chosen(struct decision *decision, struct error *error);
/* Replaces that with a plan of several rules, if one is better. */
bool plan_for_each_place(struct decision *decision, struct error *error);

/* Returns the sum of the rules' costs. ZFS's rules have one pool, and so one reserve. */
struct cost plan_cost(const struct storage_plan *plan, enum outlook outlook);
/* Returns the p99 of the slowest rule, or NaN if no rule was timed. */
double plan_p99_ns(const struct storage_plan *plan);
/* Returns a rule's part of that sum's disk, with what an erratic system may leave. */
double rule_disk_bytes(const struct storage_plan *plan, size_t rule, enum outlook outlook);
