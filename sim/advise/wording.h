/* A decision in sentences, for a reader who has not met the simulator. */
#pragma once

#include "advise/advise.h"
#include "results/conclusions/prose.h"

struct prose decision_answer(const struct decision *decision);
/* Says what was measured, and what is projected from that. */
struct prose decision_basis(const struct decision *decision);
struct prose settings_in_words(const struct option_weighed *option);

/* Risks and assumptions are arrays of sentences. The risks are those of the choice. */
json_t *decision_risks(const struct decision *decision);
json_t *decision_assumptions(const struct decision *decision);
