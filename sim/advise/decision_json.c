/* A decision as JSON, from which the terminal's text and the page are both made. */
#include "advise/advise.h"

#include "advise/census/listing.h"
#include "advise/sharing.h"
#include "advise/wording.h"
#include "config/json_file.h"

#include <math.h>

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
static json_t *bound_to_json(const struct cost *costs, enum outlook first,
                             double (*pick)(double, double))
{
    struct cost bound = costs[LIKELY];
    for (enum outlook outlook = first; outlook < OUTLOOKS; outlook++) {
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
        json_pack("{so so so so sb so so so so so}", "low",
                  bound_to_json(option->costs, AT_LEAST, fmin), "high",
                  bound_to_json(option->costs, AT_LEAST, fmax), "at_recent_rate",
                  cost_to_json(&option->at_recent_rate), "measured", cost_to_json(&measured),
                  "fits", option->fits, "break_even_bytes", whole_or_null(option->break_even_bytes),
                  "latency_p99_us", json_number_or_null(option->p99_ns / 1e3),
                  "flush_latency_mean_us", json_number_or_null(option->flush_ns / 1e3), "commands",
                  commands_for(option, decision->factor), "simulator_settings",
                  simulator_settings_for(option)));
    json_object_update_new(
        row,
        json_pack("{so so so sb so}", "sample_low", bound_to_json(option->costs, SAMPLE_LOW, fmin),
                  "sample_high", bound_to_json(option->costs, SAMPLE_LOW, fmax), "saved_bytes",
                  whole_or_null(likely_cost(decision, SYSTEM_NONE)->disk_bytes -
                                option->costs[LIKELY].disk_bytes),
                  "needs_raw_disks", option->holding.setup.needs_raw_disks, "as_files",
                  option->as_files.disk_bytes > 0 ? cost_to_json(&option->as_files) : json_null()));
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
    const struct today *today = &decision->options[SYSTEM_NONE].holding.today;
    struct doubt doubt = doubt_about(decision);
    json_object_update_new(
        answer,
        json_pack("{so so sf sb so}", "today_bytes",
                  whole_or_null((today->blocks + today->folder_blocks) * MEASURED_BLOCK),
                  "read_bytes", whole_or_null(census_share_read(census) * decision->measured_bytes),
                  "read_share", census->read_share, "is_settled", !doubt.is_in_doubt,
                  "bytes_to_read",
                  whole_or_null(!doubt.is_in_doubt
                                    ? NAN
                                    : doubt.share_to_read * decision->measured_bytes *
                                          (doubt.is_of_a_part ? decision->whole_factor : 1))));
    if (!answer)
        error_set(error, ERROR_RUN, "out of memory");
    return answer;
}
