/* A decision in sentences, for a reader who has not met the simulator. */
#pragma once

#include "advise/advise.h"
#include "results/conclusions/prose.h"

/* Says what to do, and what that needs. */
struct prose decision_summary(const struct decision *decision);
/* Says how the other options compare. Each sentence has a space in front. */
struct prose decision_reasons(const struct decision *decision);
/* Says both, and what to buy. */
struct prose decision_answer(const struct decision *decision);
/* Says what was measured, and what is projected from that. */
struct prose decision_basis(const struct decision *decision);
