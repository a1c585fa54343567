/* The rule by which one of the weighed options is chosen. */
#include "advise/advise.h"

void choose(struct decision *decision)
{
    decision->smallest = SYSTEM_NONE;
    for (enum system system = 0; system < SYSTEMS; system++)
        if (decision->options[system].fits &&
            likely_cost(decision, system)->disk_bytes <
                likely_cost(decision, decision->smallest)->disk_bytes)
            decision->smallest = system;
    double allowed = (1 + CHOICE_MARGIN) * likely_cost(decision, decision->smallest)->disk_bytes;
    decision->choice = SYSTEM_NONE;
    while (!decision->options[decision->choice].fits ||
           likely_cost(decision, decision->choice)->disk_bytes > allowed)
        decision->choice++;
}

enum system smallest_of(const struct decision *decision, bool deduplicates, bool must_fit)
{
    enum system best = SYSTEMS;
    for (enum system system = 0; system < SYSTEMS; system++)
        if (system_types[system]->deduplicates == deduplicates &&
            (!must_fit || decision->options[system].fits) &&
            (best == SYSTEMS ||
             likely_cost(decision, system)->disk_bytes < likely_cost(decision, best)->disk_bytes))
            best = system;
    return best;
}
