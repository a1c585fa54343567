/* A decision as JSON, from which the terminal's text and the page are both made. */
#include "advise/advise.h"

#include "advise/census/listing.h"
#include "advise/plan/plan_json.h"
#include "advise/plan/plan_words.h"
#include "advise/risks.h"
#include "advise/sharing.h"
#include "advise/timing.h"
#include "advise/wording.h"
#include "config/json_file.h"

#include <math.h>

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

/* `low` and `high` also have the errors of the model and of the system itself. */
static json_t *extreme_to_json(const struct option_weighed *option, bool is_high)
{
    struct cost costs[OUTLOOKS];
    for (enum outlook outlook = 0; outlook < OUTLOOKS; outlook++) {
        struct cost *cost = &costs[outlook];
        *cost = option->costs[outlook];
        cost->stored_bytes += is_high ? cost->erratic_bytes : 0;
        cost->disk_bytes += is_high ? cost->erratic_bytes : 0;
        cost->memory_bytes = is_high ? cost->most_memory_bytes : cost->least_memory_bytes;
    }
    return bound_to_json(costs, AT_LEAST, is_high ? fmax : fmin);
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
        json_pack(
            "{so so so so sb so so so so so}", "low", extreme_to_json(option, false), "high",
            extreme_to_json(option, true), "at_recent_rate", cost_to_json(&option->at_recent_rate),
            "measured", cost_to_json(&measured), "fits", option->fits, "break_even_bytes",
            whole_or_null(option->break_even_bytes), "latency_p99_us",
            json_number_or_null(option->p99_ns / 1e3), "flush_latency_mean_us",
            json_number_or_null(option->flush_ns / 1e3), "commands",
            commands_for(&option->holding, &option->costs[SAMPLE_HIGH], decision->factor, "data"),
            "simulator_settings", simulator_settings_for(option)));
    json_object_update_new(
        row,
        json_pack("{so so so sb so}", "sample_low", bound_to_json(option->costs, SAMPLE_LOW, fmin),
                  "sample_high", bound_to_json(option->costs, SAMPLE_LOW, fmax), "saved_bytes",
                  whole_or_null(likely_cost(decision, SYSTEM_NONE)->disk_bytes -
                                option->costs[LIKELY].disk_bytes),
                  "needs_raw_disks", option->holding.setup.needs_raw_disks, "as_files",
                  option->as_files.disk_bytes > 0 ? cost_to_json(&option->as_files) : json_null()));
    json_object_update_new(
        row, json_pack(
                 "{so so so so ss? so so so}", "used_bytes",
                 whole_or_null(option->costs[LIKELY].used_bytes), "erratic_bytes",
                 whole_or_null(option->costs[LIKELY].erratic_bytes), "memory_low_bytes",
                 whole_or_null(option->least_memory_bytes), "memory_high_bytes",
                 whole_or_null(option->most_memory_bytes), "obstacle",
                 obstacle_to(decision, system), "drives", whole_or_null(option->purchase.drives),
                 "iops", json_number_or_null(option->iops), "replay_settings",
                 isnan(option->p99_ns) ? json_null()
                                       : replay_settings_for(decision, option, &option->purchase)));
    json_object_set_new(row, "latency_p50_us", json_number_or_null(option->p50_ns / 1e3));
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
            cost.disk_bytes = sure_disk_bytes(&cost);
            json_t *row = json_pack("{ss so}", "name", system_types[system]->name, "data_bytes",
                                    whole_or_null(factor * decision->measured_bytes));
            json_object_update_new(row, cost_to_json(&cost));
            json_array_append_new(rows, row);
        }
    }
    return rows;
}

/* Lists each source's paths and host, for a reader who must know what was measured. */
static json_t *sources_to_json(const struct census *census)
{
    json_t *rows = json_array();
    const json_t *source;
    size_t at;
    json_array_foreach (census->sources, at, source)
        if (json_object_get(source, "paths"))
            json_array_append_new(rows,
                                  json_pack("{sO sO?}", "paths", json_object_get(source, "paths"),
                                            "host", json_object_get(source, "host")));
    return rows;
}

static json_t *words_to_json(const struct decision *decision)
{
    struct user_units units = decision->question.units;
    struct prose reasons = decision_reasons(decision);
    return json_pack(
        "{so so so so s{sb sb} so}", "summary", json_text(decision_summary(decision).text),
        "reasons", json_text(reasons.text + (*reasons.text == ' ')), "what_to_buy",
        json_text(what_to_buy(decision).text), "sources",
        sources_to_json(decision->question.census), "units", "disk_is_decimal",
        units.disk_is_decimal, "memory_is_decimal", units.memory_is_decimal, "latency_goal_us",
        json_number_or_null(latency_goal_ns(decision->question.config) / 1e3));
}

json_t *decision_to_json(const struct decision *decision, struct error *error)
{
    static const enum system shown[] = {SYSTEM_NONE, SYSTEM_ZFS_COMPRESSION, SYSTEM_ZFS_DEDUP,
                                        SYSTEM_VDO,  SYSTEM_DUPEREMOVE,      SYSTEM_BTRFS};
    const struct census *census = decision->question.census;
    json_t *options = json_array();
    for (size_t at = 0; at < COUNT_OF(shown); at++)
        json_array_append_new(options, option_to_json(decision, shown[at]));
    json_t *answer = json_pack(
        "{so ss ss so so so sb sf so so so so so}", "answer",
        json_text(decision_answer(decision).text), "choice", system_types[decision->choice]->name,
        "basis", decision_basis(decision).text, "measured_bytes",
        whole_or_null(decision->measured_bytes), "files", whole_or_null(census_sum(census).files),
        "planned_bytes", whole_or_null(decision->measured_bytes * decision->factor), "is_projected",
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
    json_object_set_new(answer, "data_bytes",
                        whole_or_null(decision->measured_bytes * decision->whole_factor));
    json_object_set_new(answer, "doubt_about_goal", json_pack("s?", doubt_about_goal(decision)));
    json_object_update_new(answer, words_to_json(decision));
    if (json_object_update_new(answer, plan_to_json(decision, error)) == 0)
        return answer;
    json_decref(answer);
    error_set(error, ERROR_RUN, "out of memory");
    return NULL;
}
