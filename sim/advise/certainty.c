/* Whether what was read is enough to choose by. */
#include "advise/advise.h"

#include <math.h>

/* A choice is in doubt if it could need this share more disk than another option. */
#define COSTLY_MISTAKE (2 * CHOICE_MARGIN)
/* So is a choice whose interval has ends in this ratio. */
#define WIDEST_RATIO 2.0
/* Input that is less than this share of --data-size says little of the rest. */
#define LEAST_TELLING_SHARE 0.5
#define SUGGESTED_SHARE 0.1

enum system choice_in_outlook(const struct decision *decision, enum outlook outlook)
{
    struct decision other = *decision;
    for (struct option_weighed *option = other.options; option < other.options + SYSTEMS;
         option++) {
        option->costs[LIKELY] = option->costs[outlook];
        option->fits &= option->costs[outlook].most_memory_bytes <= decision->question.memory_bytes;
    }
    choose(&other);
    return other.choice;
}

static bool could_regret(const struct decision *decision, enum outlook outlook)
{
    enum system other = choice_in_outlook(decision, outlook);
    const struct cost *chosen = &decision->options[decision->choice].costs[outlook];
    return chosen->memory_bytes > decision->question.memory_bytes ||
           sure_disk_bytes(chosen) >
               (1 + COSTLY_MISTAKE) * sure_disk_bytes(&decision->options[other].costs[outlook]);
}

static bool is_vague(const struct decision *decision)
{
    const struct cost *costs = decision->options[decision->choice].costs;
    return costs[SAMPLE_HIGH].stored_bytes > WIDEST_RATIO * costs[SAMPLE_LOW].stored_bytes;
}

struct doubt doubt_about(const struct decision *decision)
{
    double share = decision->question.census->read_share, part = 1 / decision->whole_factor;
    if (part < LEAST_TELLING_SHARE) {
        bool is_in_doubt = part < SUGGESTED_SHARE ||
                           choice_in_outlook(decision, AT_LEAST) != decision->choice ||
                           choice_in_outlook(decision, AT_MOST) != decision->choice;
        return (struct doubt){is_in_doubt, true, SUGGESTED_SHARE};
    }
    return (struct doubt){share < 1 && (is_vague(decision) || could_regret(decision, SAMPLE_LOW) ||
                                        could_regret(decision, SAMPLE_HIGH)),
                          false, fmin(1, fmax(SUGGESTED_SHARE, ceil(300 * share - 1e-6) / 100))};
}
