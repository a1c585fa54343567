#include "advise/advise.h"

#include "advise/sizing.h"

#include <math.h>

#define MOST_DATA (4096.0 * TIB)

struct weighing weighing_for(const struct decision *decision)
{
    const struct question *question = &decision->question;
    return (struct weighing){question->census,
                             question->earlier,
                             question->config,
                             decision->whole_factor,
                             decision->factor,
                             .memory_bytes = question->memory_bytes,
                             .raidz_parity = raidz_parity_of(question->drives.layout),
                             .units = question->units};
}

/* Converting containers is work, so it must gain as much as a less simple option must, and more
 * than the sample's noise. But disks that were named one by one are meant to become volumes. */
static bool is_worth_converting(const struct holding *files, const struct holding *raw,
                                double factor)
{
    struct cost of_files = cost_of(files, factor, LIKELY), of_disks = cost_of(raw, factor, LIKELY),
                least = cost_of(files, factor, SAMPLE_LOW);
    double as_files = sure_disk_bytes(&of_files), as_disks = sure_disk_bytes(&of_disks);
    if (raw->all.files == 0 && !type_of(raw)->needs_files)
        return as_files > (1 - CHOICE_MARGIN) * as_disks;
    return as_files > (1 + CHOICE_MARGIN) * as_disks && sure_disk_bytes(&least) > as_disks;
}

/* Sets `*unconverted` if it chooses the disks inside the containers over their files. */
static struct best_setup choose_view(const struct decision *decision, enum system system,
                                     unsigned record_classes, struct cost *unconverted)
{
    const struct census *census = decision->question.census;
    struct weighing weighing = weighing_for(decision);
    weighing.record_classes = record_classes;
    weighing.needs_raw_disks = system != SYSTEM_NONE && today_of(census).has_only_disks;
    struct best_setup files = best_setup_of(weighing, system);
    if (system == SYSTEM_NONE || !census->disks)
        return files;
    weighing.needs_raw_disks = true;
    struct best_setup raw = best_setup_of(weighing, system);
    bool fits_as_files = memory_to_allow(&files.holding, decision->factor) <= weighing.memory_bytes,
         fits_as_disks = memory_to_allow(&raw.holding, decision->factor) <= weighing.memory_bytes;
    if (fits_as_files == fits_as_disks
            ? !is_worth_converting(&files.holding, &raw.holding, decision->factor)
            : fits_as_files)
        return files;
    *unconverted = cost_of(&files.holding, decision->factor, LIKELY);
    return raw;
}

struct option_weighed weigh_holding(const struct decision *decision, const struct holding *holding)
{
    struct option_weighed option = {*holding,      .break_even_bytes = NAN, .p50_ns = NAN,
                                    .p99_ns = NAN, .flush_ns = NAN,         .iops = NAN};
    for (enum outlook outlook = 0; outlook < OUTLOOKS; outlook++)
        option.costs[outlook] = cost_of(holding, decision->factor, outlook);
    struct holding recent = *holding;
    recent.whole_factor = 1;
    option.at_recent_rate = cost_of(&recent, decision->factor, LIKELY);
    option.least_memory_bytes = fmin(option.costs[SAMPLE_LOW].least_memory_bytes,
                                     option.costs[SAMPLE_HIGH].least_memory_bytes);
    option.most_memory_bytes = memory_to_allow(holding, decision->factor);
    option.fits = option.most_memory_bytes <= decision->question.memory_bytes &&
                  !limit_passed_by(holding, &option.costs[SAMPLE_HIGH]);
    struct demand demand = demand_of(&option);
    option.purchase = purchase_for(&demand, 1, &decision->question.drives);
    return option;
}

struct option_weighed weigh_system(const struct decision *decision, enum system system,
                                   unsigned record_classes)
{
    struct cost as_files = {0};
    struct best_setup best = choose_view(decision, system, record_classes, &as_files);
    struct option_weighed option = weigh_holding(decision, &best.holding);
    option.as_files = as_files;
    option.record_classes = record_classes;
    struct cost *low = &option.costs[SAMPLE_LOW];
    if (best.least_cost.disk_bytes < low->disk_bytes) {
        low->disk_bytes = best.least_cost.disk_bytes;
        low->stored_bytes = fmin(low->stored_bytes, best.least_cost.stored_bytes);
    }
    if (system != SYSTEM_NONE)
        option.break_even_bytes =
            break_even_bytes(&option.holding, &decision->options[SYSTEM_NONE].holding);
    return option;
}

double latency_goal_ns(const struct config *config)
{
    const char *key = "controller.target_latency";
    return json_is_null(config_value(config, key)) ? NAN : config_number(config, key);
}

static bool has_fixed_records_measured(const struct question *question, struct error *error)
{
    int64_t bytes = zfs_options_of(question->config).record_size;
    uint64_t classes =
        min_u64(question->census->record_classes,
                question->earlier ? question->earlier->record_classes : ALL_RECORD_CLASSES);
    return record_class_of((uint64_t)bytes / MEASURED_BLOCK) < classes ||
           fail_input(error,
                      "--set zfs.record_size: the data was not measured in records of over %s, "
                      "since a sketch is of an earlier version, or a share was read in smaller "
                      "units. Read all of the data",
                      SIZE_TEXT((MEASURED_BLOCK << classes) >> 1));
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
    if (!census_is_usable(question.census, error) || !has_fixed_records_measured(&question, error))
        return false;
    double measured = census_sum(question.census).blocks * MEASURED_BLOCK;
    if (!question_suits(&question, measured, error))
        return false;
    double whole_factor = fmax(1, question.data_bytes / measured);
    question.drives.wants_special_vdev =
        json_is_true(config_value(question.config, "zfs.special_vdev"));
    *decision = (struct decision){question, measured, whole_factor * question.growth,
                                  .whole_factor = whole_factor};
    for (enum system system = 0; system < SYSTEMS; system++)
        decision->options[system] = weigh_system(decision, system, 0);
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
