#include "advise/wording.h"

#include "config/json_file.h"

#include <math.h>

struct prose settings_in_words(const struct option_weighed *option)
{
    struct prose prose = {0};
    if (type_of(&option->holding)->describe)
        type_of(&option->holding)->describe(&prose, option->holding.setup);
    return prose;
}

static double disk_of(const struct decision *decision, enum system system)
{
    return likely_cost(decision, system)->disk_bytes;
}

/* Returns the option that needs least disk, among those that deduplicate or among the others. */
static enum system smallest_of(const struct decision *decision, bool deduplicates, bool must_fit)
{
    enum system best = SYSTEMS;
    for (enum system system = 0; system < SYSTEMS; system++)
        if (system_types[system]->deduplicates == deduplicates &&
            (!must_fit || decision->options[system].fits) &&
            (best == SYSTEMS || disk_of(decision, system) < disk_of(decision, best)))
            best = system;
    return best;
}

static void say_runner_up(struct prose *prose, const struct decision *decision)
{
    enum system choice = decision->choice, plain = smallest_of(decision, false, true),
                sharing = smallest_of(decision, true, true),
                any = smallest_of(decision, true, false);
    if (decision->smallest != choice)
        say(prose, " With %s it would be %s, which is within %.0f%% and not worth the extra work.",
            system_types[decision->smallest]->noun,
            SIZE_TEXT(disk_of(decision, decision->smallest)), 100 * CHOICE_MARGIN);
    else if (system_types[choice]->deduplicates && plain != SYSTEM_NONE)
        say(prose, " With compression alone it would be %s.", SIZE_TEXT(disk_of(decision, plain)));
    else if (!system_types[choice]->deduplicates && sharing != SYSTEMS)
        say(prose, " The best deduplication, %s, would need %s.", system_types[sharing]->noun,
            SIZE_TEXT(disk_of(decision, sharing)));
    if (!decision->options[any].fits &&
        disk_of(decision, choice) > (1 + CHOICE_MARGIN) * disk_of(decision, any))
        say(prose, " With %s of memory, %s would need only %s.",
            SIZE_TEXT(likely_cost(decision, any)->memory_bytes), system_types[any]->noun,
            SIZE_TEXT(disk_of(decision, any)));
}

struct prose decision_answer(const struct decision *decision)
{
    enum system choice = decision->choice;
    const struct option_weighed *option = &decision->options[choice];
    const struct cost *cost = &option->costs[LIKELY];
    struct prose prose = {0};
    say(&prose, "%s", system_types[choice]->deduplicates ? "Deduplicate" : "Do not deduplicate");
    if (choice == SYSTEM_NONE)
        say(&prose, " or compress: store the data as it is.");
    else
        say(&prose, ": use %s (%s).", system_types[choice]->noun, settings_in_words(option).text);
    say(&prose, " %s of data %s %s of disk", SIZE_TEXT(decision->measured_bytes * decision->factor),
        decision->factor > 1 ? "is projected to need" : "needs", SIZE_TEXT(cost->disk_bytes));
    if (decision->factor > 1 && choice != SYSTEM_NONE)
        say(&prose, " (from %s to %s)", SIZE_TEXT(option->costs[AT_LEAST].disk_bytes),
            SIZE_TEXT(option->costs[AT_MOST].disk_bytes));
    if (cost->memory_bytes > 0)
        say(&prose, " and %s of memory", SIZE_TEXT(cost->memory_bytes));
    say(&prose, ".");
    say_runner_up(&prose, decision);
    return prose;
}

struct prose decision_basis(const struct decision *decision)
{
    const struct census *census = decision->question.census;
    double files = census_sum(census).files, share = census_share(census, 0);
    struct prose prose = {0};
    say(&prose, "Measured: %s", SIZE_TEXT(decision->measured_bytes));
    if (files > 0)
        say(&prose, " in %s %s", COUNT_TEXT(files), files == 1 ? "file" : "files");
    if (share < 1)
        say(&prose, ", with duplicates estimated from %.2g%% of the contents", 100 * share);
    if (decision->factor > 1)
        say(&prose,
            ". The figures are not measurements, but projections to %s. Their range runs from more "
            "of the "
            "same, where the rest repeats what was read, to all new, where it has no duplicates "
            "and compresses like its worst part.",
            SIZE_TEXT(decision->measured_bytes * decision->factor));
    else
        say(&prose,
            ". A range is the 95%% confidence interval of a figure that rests on a sample.");
    return prose;
}

static void add_risk_of_growth(json_t *risks, const struct decision *decision)
{
    static const char *const cases[] = {
        [AT_LEAST] = "repeats what was read",
        [AT_MOST] = "is all new and compresses like the worst of what was read"};
    for (enum outlook outlook = AT_LEAST; decision->factor > 1 && outlook < OUTLOOKS;
         outlook += AT_MOST) {
        struct decision other = *decision;
        for (struct option_weighed *option = other.options; option < other.options + SYSTEMS;
             option++) {
            option->costs[LIKELY] = option->costs[outlook];
            option->fits &= option->costs[outlook].memory_bytes <= decision->question.memory_bytes;
        }
        choose(&other);
        if (other.choice != decision->choice)
            json_append_format(
                risks, "If the rest of the data %s, the choice is %s. Read more of it to be sure.",
                cases[outlook], system_types[other.choice]->noun);
    }
}

json_t *decision_risks(const struct decision *decision)
{
    const struct option_weighed *chosen = &decision->options[decision->choice],
                                *plain = &decision->options[SYSTEM_NONE];
    json_t *risks = json_array();
    if (chosen->p99_ns > 2 * plain->p99_ns + MILLISECOND)
        json_append_format(
            risks,
            "On the recording, the slowest 1%% of requests take %s, against %s with nothing.",
            TIME_TEXT(chosen->p99_ns), TIME_TEXT(plain->p99_ns));
    if (chosen->flush_ns > 2 * plain->flush_ns + MILLISECOND)
        json_append_format(risks, "On the recording, a flush takes %s, against %s with nothing.",
                           TIME_TEXT(chosen->flush_ns), TIME_TEXT(plain->flush_ns));
    add_risk_of_growth(risks, decision);
    if (type_of(&chosen->holding)->add_risks)
        type_of(&chosen->holding)
            ->add_risks(risks, &chosen->holding, &chosen->costs[LIKELY], decision->factor);
    return risks;
}

json_t *decision_assumptions(const struct decision *decision)
{
    json_t *list = json_array();
    json_append_format(
        list,
        "The choice is the simplest option that needs at most %.0f%% more disk than the "
        "smallest%s%s%s. From the simplest: nothing, compression, duperemove, ZFS "
        "deduplication, dm-vdo.",
        100 * CHOICE_MARGIN, isfinite(decision->question.memory_bytes) ? ", within " : "",
        isfinite(decision->question.memory_bytes) ? SIZE_TEXT(decision->question.memory_bytes) : "",
        isfinite(decision->question.memory_bytes) ? " of memory" : "");
    json_append_format(
        list,
        "Disk includes each system's metadata and reserve, on one disk with 4 KiB sectors, "
        "but no redundancy, snapshots or free space. Memory is what it needs beyond an ordinary "
        "cache; dm-vdo's is for a disk of at least %s.",
        SIZE_TEXT(config_number(decision->question.config, "device.capacity")));
    const struct option_weighed *chosen = &decision->options[decision->choice];
    if (decision->factor > 1 &&
        chosen->at_recent_rate.disk_bytes < 0.95 * chosen->costs[LIKELY].disk_bytes)
        json_append_format(
            list,
            "The rest is taken to save as much as what was read. New content slowed in "
            "the second half of that, and at that rate the choice would need %s.",
            SIZE_TEXT(chosen->at_recent_rate.disk_bytes));
    else if (decision->factor > 1)
        json_append_format(list,
                           "The rest is taken to bring new content as fast as what was read, or as "
                           "its second half if that was faster.");
    if (isnan(decision->options[SYSTEM_NONE].p99_ns))
        json_append_format(
            list,
            "Data at rest says nothing of speed. To learn the latency, capture the workload "
            "with `hiods-sim record IMAGE --snapshot -o my.trace`, and advise on that trace.");
    else
        json_append_format(
            list,
            "Times are simulated, on a model of an NVMe drive unless you gave another. On a slow "
            "disk, the p99 of dm-vdo and ZFS was off by 34 and 46%% in the median, and on a fast "
            "one "
            "it has not been checked. duperemove's passes are not counted.");
    return list;
}
