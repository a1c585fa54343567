/* The sentences on the keys of a sweep or a tuning that had little or no effect. */
#include "results/conclusions/conclusions.h"

#include "config/json_file.h"

#include <string.h>

static void say_keys(struct prose *prose, const json_t *rows, const char *verdict)
{
    for (size_t at = 0; at < json_array_size(rows); at++)
        say(prose, "%s%s", at ? ", " : "", text_at(json_array_get(rows, at), "key"));
    if (json_array_size(rows) > 0)
        say(prose, " %s. ", verdict);
}

/* A reason that is not `as_given` came up only once the earlier ones had been removed. */
static void say_reasons(struct prose *prose, const json_t *reasons)
{
    size_t later = 0;
    for (size_t at = 0; at < json_array_size(reasons); at++) {
        const json_t *reason = json_array_get(reasons, at);
        later += at > 0 && !json_is_true(json_object_get(reason, "as_given"));
        const char *lead = at == 0      ? " The reason for the flat result is that"
                           : later == 0 ? ". Also,"
                           : later == 1 ? ". Changing that alone is not enough, because then"
                                        : ", and";
        say(prose, "%s %s", lead, text_at(reason, "text"));
    }
    say(prose, "%s", json_array_size(reasons) > 0 ? "." : "");
}

static struct quantity_text figure(const json_t *proof, const char *end)
{
    double number = number_at(proof, end);
    if (strcmp(text_at(proof, "effect"), "clear") == 0)
        return quantity_rounded(number >= 1000 ? round(number) : number, DIMENSION_NONE);
    return quantity_exact(round_to_digits(number, 7), DIMENSION_NONE);
}

static void say_remedy(struct prose *prose, const json_t *remedy, const json_t *proofs)
{
    say(prose, " The remedy is");
    for (size_t at = 0; at < json_array_size(remedy); at++)
        say(prose, " --set %s", json_string_value(json_array_get(remedy, at)));
    for (size_t at = 0; at < json_array_size(proofs); at++) {
        const json_t *proof = json_array_get(proofs, at);
        say(prose, "%s%s ", at == 0 ? ". In runs with it, " : "; ", text_at(proof, "key"));
        if (text_at(proof, "metric"))
            say(prose, "takes %s from %s to %s", text_at(proof, "metric"),
                figure(proof, "at_first").text, figure(proof, "at_last").text);
        else
            say(prose, "still has no effect");
        say(prose, "%s",
            strcmp(text_at(proof, "effect"), "little") == 0 ? ", which is under 1%" : "");
    }
    say(prose, ".");
}

struct flatness flatness_of(const json_t *row)
{
    const json_t *remedy = json_object_get(row, "remedy"),
                 *idle = json_object_get(row, "no_effect");
    struct flatness flatness = {.has_idle_keys = json_array_size(idle) > 0,
                                .is_explained = number_at(row, "was_searched") > 0};
    struct prose *prose = &flatness.remedy;
    say_keys(&flatness.verdict, idle, "had no effect");
    say_keys(&flatness.verdict, json_object_get(row, "little_effect"),
             "moved no cost by as much as 1%");
    say_reasons(prose, json_object_get(row, "reasons"));
    if (json_array_size(remedy) > 0)
        say_remedy(prose, remedy, json_object_get(row, "under_remedy"));
    else if (flatness.is_explained)
        say(prose, " No remedy was found.");
    return flatness;
}
