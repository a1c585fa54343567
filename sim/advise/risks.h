/* What could make a plan go wrong, and what it assumes. Both are arrays of sentences. */
#pragma once

#include "advise/advise.h"

/* The gravest come first, and there are at least three. */
json_t *decision_risks(const struct decision *decision);
/* Returns a sentence if the plan meets the goal of latency on weak evidence, and otherwise NULL. */
const char *doubt_about_goal(const struct decision *decision);
json_t *decision_assumptions(const struct decision *decision);
