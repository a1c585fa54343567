#include "advise/advise.h"

#include "advise/sharing.h"
#include "advise/sizing.h"
#include "advise/wording.h"
#include "config/json_file.h"

#include <math.h>

#define MOST_DATA (4096.0 * TIB)

static struct option_weighed weigh(const struct decision *decision, enum system system)
{
    const struct question *question = &decision->question;
    struct option_weighed option = {best_holding(question->census, question->config, system,
                                                 decision->factor, question->memory_bytes),
                                    .p99_ns = NAN, .flush_ns = NAN};
    for (enum outlook outlook = 0; outlook < OUTLOOKS; outlook++)
        option.costs[outlook] = cost_of(&option.holding, decision->factor, outlook);
    struct holding recent = option.holding;
    recent.new_share = recent.recent_new_share;
    option.at_recent_rate = cost_of(&recent, decision->factor, LIKELY);
    const struct cost *cost = &option.costs[LIKELY];
    const struct system_type *type = system_types[system];
    option.fits = cost->memory_bytes <= question->memory_bytes &&
                  (!type->is_possible || type->is_possible(cost));
    option.break_even_bytes = system == SYSTEM_NONE ? NAN : break_even_bytes(&option.holding);
    return option;
}

bool decide(struct decision *decision, struct question question, struct error *error)
{
    if (!census_is_usable(question.census, error))
        return false;
    double measured = census_sum(question.census).blocks * MEASURED_BLOCK;
    /* A size that was rounded by eye may fall a little short. */
    if (question.data_bytes < 0.9 * measured)
        return fail_input(error, "--data-size: %s is less than the %s that was read",
                          SIZE_TEXT(question.data_bytes), SIZE_TEXT(measured));
    *decision = (struct decision){
        question, measured, .factor = fmax(1, question.data_bytes / measured) * question.growth};
    if (measured * decision->factor > MOST_DATA)
        return fail_input(error, "--data-size and --growth come to over 4 PiB, which is the limit");
    for (enum system system = 0; system < SYSTEMS; system++)
        decision->options[system] = weigh(decision, system);
    choose(decision);
    return true;
}

static json_t *whole_or_null(double number)
{
    return isfinite(number) ? json_integer(llround(number)) : json_null();
}

static json_t *cost_to_json(const struct cost *cost)
{
    return json_pack("{so so so}", "stored_bytes", whole_or_null(cost->stored_bytes), "disk_bytes",
                     whole_or_null(cost->disk_bytes), "memory_bytes",
                     whole_or_null(cost->memory_bytes));
}

/* The bounds are those of what is stored, and another figure may fall as that rises. */
static json_t *bound_to_json(const struct cost *costs, double (*pick)(double, double))
{
    struct cost bound = costs[LIKELY];
    for (enum outlook outlook = 0; outlook < OUTLOOKS; outlook++) {
        bound.stored_bytes = pick(bound.stored_bytes, costs[outlook].stored_bytes);
        bound.disk_bytes = pick(bound.disk_bytes, costs[outlook].disk_bytes);
        bound.memory_bytes = pick(bound.memory_bytes, costs[outlook].memory_bytes);
    }
    return cost_to_json(&bound);
}

static json_t *commands_for(const struct option_weighed *option, double factor)
{
    const struct system_type *type = type_of(&option->holding);
    return type->command
               ? json_pack("[o]", type->command(&option->holding, &option->costs[LIKELY], factor))
               : json_array();
}

json_t *simulator_settings_for(const struct option_weighed *option)
{
    const struct system_type *type = type_of(&option->holding);
    return type->simulator_settings
               ? type->simulator_settings(option->holding.setup, &option->costs[LIKELY])
               : json_pack("{ss}", "scheme", "native");
}

static json_t *option_to_json(const struct decision *decision, enum system system)
{
    const struct option_weighed *option = &decision->options[system];
    struct cost measured = cost_of(&option->holding, 1, LIKELY);
    json_t *row =
        json_pack("{ss ss ss}", "name", system_types[system]->name, "title",
                  system_types[system]->title, "settings", settings_in_words(option).text);
    json_object_update_new(row, cost_to_json(&option->costs[LIKELY]));
    json_object_update_new(
        row,
        json_pack("{so so so so sb so so so so so}", "low", bound_to_json(option->costs, fmin),
                  "high", bound_to_json(option->costs, fmax), "at_recent_rate",
                  cost_to_json(&option->at_recent_rate), "measured", cost_to_json(&measured),
                  "fits", option->fits, "break_even_bytes", whole_or_null(option->break_even_bytes),
                  "latency_p99_us", json_number_or_null(option->p99_ns / 1e3),
                  "flush_latency_mean_us", json_number_or_null(option->flush_ns / 1e3), "commands",
                  commands_for(option, decision->factor), "simulator_settings",
                  simulator_settings_for(option)));
    return row;
}

/* Each option keeps its settings, from the data that was measured to four times what is planned. */
static json_t *growth_to_json(const struct decision *decision)
{
    enum { STEPS = 24 };
    json_t *rows = json_array();
    for (enum system system = 0; system < SYSTEMS; system++) {
        for (int step = 0; step <= STEPS; step++) {
            double factor = fmax(1, 4 * decision->factor * step / STEPS);
            if (step > 0 && factor == 1)
                continue;
            struct cost cost = cost_of(&decision->options[system].holding, factor, LIKELY);
            json_t *row = json_pack("{ss so}", "name", system_types[system]->name, "data_bytes",
                                    whole_or_null(factor * decision->measured_bytes));
            json_object_update_new(row, cost_to_json(&cost));
            json_array_append_new(rows, row);
        }
    }
    return rows;
}

json_t *decision_to_json(const struct decision *decision, struct error *error)
{
    static const enum system shown[] = {SYSTEM_NONE, SYSTEM_ZFS_COMPRESSION, SYSTEM_ZFS_DEDUP,
                                        SYSTEM_VDO, SYSTEM_DUPEREMOVE};
    const struct census *census = decision->question.census;
    json_t *options = json_array();
    for (size_t at = 0; at < COUNT_OF(shown); at++)
        json_array_append_new(options, option_to_json(decision, shown[at]));
    json_t *answer = json_pack(
        "{ss ss ss so so so sb sf so so so so so}", "answer", decision_answer(decision).text,
        "choice", system_types[decision->choice]->name, "basis", decision_basis(decision).text,
        "measured_bytes", whole_or_null(decision->measured_bytes), "files",
        whole_or_null(census_sum(census).files), "planned_bytes",
        whole_or_null(decision->measured_bytes * decision->factor), "is_projected",
        decision->factor > 1, "sample_share", census_share(census, 0), "options", options, "growth",
        growth_to_json(decision), "places",
        sharing_of(&decision->options[decision->choice].holding, error), "risks",
        decision_risks(decision), "assumptions", decision_assumptions(decision));
    if (!answer)
        error_set(error, ERROR_RUN, "out of memory");
    return answer;
}
