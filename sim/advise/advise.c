#include "advise/advise.h"

#include "advise/sizing.h"

#include <math.h>

#define MOST_DATA (4096.0 * TIB)

struct weighing weighing_for(const struct decision *decision)
{
    const struct question *question = &decision->question;
    return (struct weighing){question->census, question->earlier,
                             question->config, decision->whole_factor,
                             decision->factor, .memory_bytes = question->memory_bytes};
}

/* Converting containers is work, so it must gain as much as a less simple option must, and more
 * than the sample's noise. But disks that were named one by one are meant to become volumes. */
static bool is_worth_converting(const struct holding *files, const struct holding *raw,
                                double factor)
{
    double as_files = cost_of(files, factor, LIKELY).disk_bytes,
           as_disks = cost_of(raw, factor, LIKELY).disk_bytes;
    if (raw->all.files == 0 && !type_of(raw)->needs_files)
        return as_files > (1 - CHOICE_MARGIN) * as_disks;
    return as_files > (1 + CHOICE_MARGIN) * as_disks &&
           cost_of(files, factor, SAMPLE_LOW).disk_bytes > as_disks;
}

/* Sets `*unconverted` if it chooses the disks inside the containers over their files. */
static struct best_setup choose_view(const struct decision *decision, enum system system,
                                     struct cost *unconverted)
{
    const struct census *census = decision->question.census;
    struct weighing weighing = weighing_for(decision);
    weighing.needs_raw_disks = system != SYSTEM_NONE && today_of(census).has_only_disks;
    struct best_setup files = best_setup_of(weighing, system);
    if (system == SYSTEM_NONE || !census->disks)
        return files;
    weighing.needs_raw_disks = true;
    struct best_setup raw = best_setup_of(weighing, system);
    struct cost as_files = cost_of(&files.holding, decision->factor, LIKELY),
                as_disks = cost_of(&raw.holding, decision->factor, LIKELY);
    bool fits_as_files = as_files.memory_bytes <= weighing.memory_bytes,
         fits_as_disks = as_disks.memory_bytes <= weighing.memory_bytes;
    if (fits_as_files == fits_as_disks
            ? !is_worth_converting(&files.holding, &raw.holding, decision->factor)
            : fits_as_files)
        return files;
    *unconverted = as_files;
    return raw;
}

static struct option_weighed weigh(const struct decision *decision, enum system system)
{
    const struct question *question = &decision->question;
    struct option_weighed option = {.p99_ns = NAN, .flush_ns = NAN};
    struct best_setup best = choose_view(decision, system, &option.as_files);
    option.holding = best.holding;
    for (enum outlook outlook = 0; outlook < OUTLOOKS; outlook++)
        option.costs[outlook] = cost_of(&option.holding, decision->factor, outlook);
    struct cost *low = &option.costs[SAMPLE_LOW];
    if (best.least_cost.disk_bytes < low->disk_bytes) {
        low->disk_bytes = best.least_cost.disk_bytes;
        low->stored_bytes = fmin(low->stored_bytes, best.least_cost.stored_bytes);
    }
    struct holding recent = option.holding;
    recent.whole_factor = 1;
    option.at_recent_rate = cost_of(&recent, decision->factor, LIKELY);
    const struct cost *cost = &option.costs[LIKELY];
    const struct system_type *type = system_types[system];
    option.fits = cost->memory_bytes <= question->memory_bytes &&
                  (!type->is_possible || type->is_possible(cost));
    option.break_even_bytes =
        system == SYSTEM_NONE
            ? NAN
            : break_even_bytes(&option.holding, &decision->options[SYSTEM_NONE].holding);
    return option;
}

bool question_suits(const struct question *question, double measured_bytes, struct error *error)
{
    /* A size that was rounded by eye may fall a little short. */
    if (question->data_bytes < 0.9 * measured_bytes)
        return fail_input(error,
                          "--data-size: %s is less than the %s that was read or listed. Give the "
                          "size of all the data, before any sharing or compression",
                          SIZE_TEXT(question->data_bytes), SIZE_TEXT(measured_bytes));
    return fmax(measured_bytes, question->data_bytes) * question->growth <= MOST_DATA ||
           fail_input(error, "--data-size and --growth come to over 4 PiB, which is the limit");
}

bool decide(struct decision *decision, struct question question, struct error *error)
{
    if (!census_is_usable(question.census, error))
        return false;
    double measured = census_sum(question.census).blocks * MEASURED_BLOCK;
    if (!question_suits(&question, measured, error))
        return false;
    double whole_factor = fmax(1, question.data_bytes / measured);
    *decision = (struct decision){question, measured, whole_factor * question.growth,
                                  .whole_factor = whole_factor};
    for (enum system system = 0; system < SYSTEMS; system++)
        decision->options[system] = weigh(decision, system);
    choose(decision);
    return true;
}

json_t *simulator_settings_for(const struct option_weighed *option)
{
    const struct system_type *type = type_of(&option->holding);
    return type->simulator_settings
               ? type->simulator_settings(option->holding.setup, &option->costs[LIKELY])
               : json_pack("{ss}", "scheme", "native");
}
