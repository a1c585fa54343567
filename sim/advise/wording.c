#include "advise/wording.h"

#include "advise/census/listing.h"
#include "config/json_file.h"

#include <math.h>
#include <string.h>

struct prose settings_in_words(const struct option_weighed *option)
{
    struct prose prose = {0};
    if (type_of(&option->holding)->describe)
        type_of(&option->holding)->describe(&prose, option->holding.setup);
    if (option->holding.setup.needs_raw_disks)
        say(&prose, ", raw disks");
    return prose;
}

static double disk_of(const struct decision *decision, enum system system)
{
    return likely_cost(decision, system)->disk_bytes;
}

static void say_runner_up(struct prose *prose, const struct decision *decision)
{
    enum system choice = decision->choice, plain = smallest_of(decision, false, true),
                sharing = smallest_of(decision, true, true),
                any = smallest_of(decision, true, false);
    if (decision->smallest != choice)
        say(prose,
            " The smallest option, %s, would need %s, which is within %.0f%% and not worth the "
            "extra work.",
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

static void say_doubt(struct prose *prose, const struct decision *decision)
{
    struct doubt doubt = doubt_about(decision);
    if (!doubt.is_in_doubt)
        return;
    double whole_bytes =
        decision->measured_bytes * (doubt.is_of_a_part ? decision->whole_factor : 1);
    double read_bytes = decision->measured_bytes * census_share_read(decision->question.census);
    say(prose, "What was read cannot settle the choice, since ");
    if (doubt.is_of_a_part)
        say(prose,
            "it is only %s of %s. A share of every file tells more than one part does, so run "
            "`advise` on all the data",
            SIZE_TEXT(read_bytes), SIZE_TEXT(whole_bytes));
    else
        say(prose, "the intervals are still too wide after %s of %s. %s", SIZE_TEXT(read_bytes),
            SIZE_TEXT(whole_bytes),
            decision->question.has_sketches ? "Scan the data of each input again"
                                            : "Run the command again");
    say(prose, " with --read-share %.0f%%, which reads %s. Until then, what follows is a guess. ",
        100 * doubt.share_to_read, SIZE_TEXT(doubt.share_to_read * whole_bytes));
}

/* duperemove's disk has room to copy in one more file, which data that stays where it is may not
 * need. */
static void say_what_one_pass_frees(struct prose *prose, const struct decision *decision)
{
    const struct option_weighed *option = &decision->options[SYSTEM_DUPEREMOVE];
    double stored = option->costs[LIKELY].stored_bytes;
    if (decision->choice != SYSTEM_DUPEREMOVE && decision->factor == 1 && option->fits &&
        !option->holding.setup.needs_raw_disks &&
        (1 + CHOICE_MARGIN) * stored < disk_of(decision, decision->choice))
        say(prose,
            " If the files are on XFS or btrfs, one run of duperemove would free %s now. Its "
            "figure for disk is higher, since that has room to copy in one more of the largest "
            "file.",
            SIZE_TEXT(likely_cost(decision, SYSTEM_NONE)->stored_bytes - stored));
}

static bool is_of_several_hosts(const struct census *census)
{
    const char *first = NULL;
    for (size_t at = 0; at < json_array_size(census->sources); at++) {
        const char *host = text_at(json_array_get(census->sources, at), "host");
        if (host && first && strcmp(host, first) != 0)
            return true;
        first = first ? first : host;
    }
    return false;
}

static void say_what_is_saved_today(struct prose *prose, const struct today *today)
{
    if (today->stranded_blocks > 0.05 * today->blocks)
        say(prose,
            " Of today's space, %s is held by extents that were partly overwritten. Rewriting or "
            "defragmenting the files frees it, unless a snapshot has them.",
            SIZE_TEXT(today->stranded_blocks * MEASURED_BLOCK));
    bool shares = today->blocks - today->stranded_blocks < 0.95 * today->unshared_blocks,
         compresses = today_compression(today) < 0.95;
    if (shares || compresses)
        say(prose, " The data %s already.",
            shares && compresses ? "is compressed and shares blocks among its copies"
            : shares             ? "shares blocks among its copies"
                                 : "is compressed");
}

static void say_conversion(struct prose *prose, const struct option_weighed *option)
{
    if (!option->holding.setup.needs_raw_disks)
        return;
    say(prose, " That figure needs raw disks: first trim the file systems in each disk image, and "
               "convert it with `qemu-img convert -O raw`.");
    if (option->as_files.disk_bytes > 0)
        say(prose, " Left in their present format, the images would need %s.",
            SIZE_TEXT(option->as_files.disk_bytes));
}

/* One recent backup can make growth look free, and the interval is only that of the reading. */
static void say_if_growth_is_cheap(struct prose *prose, const struct decision *decision)
{
    struct holding average = decision->options[decision->choice].holding;
    average.whole_factor = INFINITY;
    double bytes = cost_of(&average, decision->factor, LIKELY).disk_bytes;
    if (bytes > (1 + 2 * CHOICE_MARGIN) * disk_of(decision, decision->choice))
        say(prose,
            " That assumes that growth saves as much as the newest data does, which is more than "
            "the rest. If it saves only as much as all of today's data, the disk needs %s.",
            SIZE_TEXT(bytes));
}

struct prose decision_answer(const struct decision *decision)
{
    enum system choice = decision->choice;
    const struct option_weighed *option = &decision->options[choice];
    const struct cost *cost = &option->costs[LIKELY];
    struct prose prose = {0};
    say_doubt(&prose, decision);
    say(&prose, "%s", system_types[choice]->deduplicates ? "Deduplicate" : "Do not deduplicate");
    if (choice == SYSTEM_NONE)
        say(&prose, " or compress: store the data as it is.");
    else
        say(&prose, ": use %s (%s).", system_types[choice]->noun, settings_in_words(option).text);
    say(&prose, " %s of data %s %s of disk", SIZE_TEXT(decision->measured_bytes * decision->factor),
        decision->factor > 1 ? "is projected to need" : "needs", SIZE_TEXT(cost->disk_bytes));
    if (decision->question.census->read_share < 1 && choice != SYSTEM_NONE)
        say(&prose, " (from %s to %s)", SIZE_TEXT(option->costs[SAMPLE_LOW].disk_bytes),
            SIZE_TEXT(option->costs[SAMPLE_HIGH].disk_bytes));
    if (cost->memory_bytes > 0)
        say(&prose, " and %s of memory", SIZE_TEXT(cost->memory_bytes));
    if (choice != SYSTEM_NONE)
        say(&prose, ", against %s of disk %s", SIZE_TEXT(disk_of(decision, SYSTEM_NONE)),
            decision->factor > 1 ? "with no change to how it is stored" : "as it is stored today");
    say(&prose, ".");
    say_if_growth_is_cheap(&prose, decision);
    say_what_is_saved_today(&prose, &option->holding.today);
    say_conversion(&prose, option);
    if (system_types[choice]->deduplicates && is_of_several_hosts(decision->question.census))
        say(&prose, " The data is of several hosts, so it must first be brought together in one "
                    "pool or file system.");
    say_runner_up(&prose, decision);
    say_what_one_pass_frees(&prose, decision);
    return prose;
}

struct prose decision_basis(const struct decision *decision)
{
    const struct census *census = decision->question.census;
    const struct today *today = &decision->options[SYSTEM_NONE].holding.today;
    double files = census_sum(census).files, share = census_share(census, 0),
           reserved = today->unshared_blocks - today->data_blocks;
    struct prose prose = {0};
    say(&prose, "Measured: %s", SIZE_TEXT(decision->measured_bytes));
    if (files > 0)
        say(&prose, " in %s %s", COUNT_TEXT(files), files == 1 ? "file" : "files");
    if (census->read_share < 1)
        say(&prose, ", of which %s (%.3g%%) was read",
            SIZE_TEXT(decision->measured_bytes * census_share_read(census)),
            100 * census_share_read(census));
    if (share < 1)
        say(&prose, ", with duplicates estimated from %.2g%% of the contents", 100 * share);
    if (today->unknown_blocks < today->data_blocks)
        say(&prose, ". It occupies %s today",
            SIZE_TEXT((today->blocks + today->folder_blocks) * MEASURED_BLOCK));
    if (reserved > 0.05 * today->blocks)
        say(&prose, ", with %s that files have reserved and never written",
            SIZE_TEXT(reserved * MEASURED_BLOCK));
    if (decision->factor > 1)
        say(&prose, ". The figures are not measurements, but projections to %s",
            SIZE_TEXT(decision->measured_bytes * decision->factor));
    say(&prose, ". A range is the 95%% confidence interval of a figure that rests on a sample.");
    return prose;
}

static void add_risk_of_growth(json_t *risks, const struct decision *decision)
{
    static const char *const cases[] = {
        [AT_LEAST] = "repeats what was read",
        [AT_MOST] = "is new and compresses like the worst of what was read"};
    for (enum outlook outlook = AT_LEAST; decision->factor > 1 && outlook <= AT_MOST;
         outlook += AT_MOST) {
        enum system other = choice_in_outlook(decision, outlook);
        if (other != decision->choice)
            json_append_format(risks, "If all the further data %s, the choice is %s.",
                               cases[outlook], system_types[other]->noun);
    }
}

static void add_assumptions_of_today(json_t *list, const struct today *today)
{
    if (today->unknown_blocks > 0)
        json_append_format(list,
                           "%s of the data came from a trace or a sketch that does not say what it "
                           "occupies today, so it counts at its full size.",
                           SIZE_TEXT(today->unknown_blocks * MEASURED_BLOCK));
    if (today->sharing_sources > 1)
        json_append_format(list,
                           "Blocks that two separate scans share with each other count in today's "
                           "figure for both. Scan all of a file system in one command.");
    if (today->sharing_sources > 0)
        json_append_format(
            list, "Some copies share their blocks today. Copied to another system, they share them "
                  "only if that deduplicates, or if they are cloned again there.");
}

static void add_assumptions_of_projection(json_t *list, const struct decision *decision)
{
    const struct question *question = &decision->question;
    const struct option_weighed *chosen = &decision->options[decision->choice];
    if (decision->whole_factor > 1)
        json_append_format(list, "We assume that the rest of --data-size has as many duplicates as "
                                 "the data that we read, or as its newer half if that has fewer.");
    if (has_grown_since(question->census, question->earlier))
        json_append_format(
            list, "We assume that the data grows as it has since the earlier scan, by %s in %s.",
            SIZE_TEXT(decision->measured_bytes -
                      census_sum(question->earlier).blocks * MEASURED_BLOCK),
            TIME_TEXT(fmax(1, round(latest_time_of(question->census->sources) -
                                    latest_time_of(question->earlier->sources))) *
                      SECOND));
    else if (question->growth > 1)
        json_append_format(
            list,
            "We assume that growth adds as much to the disk as the newer half of the data did, "
            "going by the files' dates. %s",
            question->earlier ? "The data has grown too little since the earlier scan to tell more."
                              : "For disk images and other files that change in place, a sketch of "
                                "an earlier date is a better guide.");
    if (decision->factor > 1 && decision->choice != SYSTEM_NONE)
        json_append_format(
            list,
            "At the extremes, the choice needs %s if all further data repeats what was read or "
            "compresses like its best tenth, and %s if it is all new and compresses like the worst "
            "tenth.",
            SIZE_TEXT(fmin(chosen->costs[AT_LEAST].disk_bytes, chosen->costs[LIKELY].disk_bytes)),
            SIZE_TEXT(fmax(chosen->costs[AT_MOST].disk_bytes, chosen->costs[LIKELY].disk_bytes)));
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
    struct weighing weighing = weighing_for(decision);
    if (type_of(&chosen->holding)->add_risks)
        type_of(&chosen->holding)
            ->add_risks(risks, &chosen->holding, &chosen->costs[LIKELY], &weighing);
    return risks;
}

json_t *decision_assumptions(const struct decision *decision)
{
    json_t *list = json_array();
    json_append_format(
        list,
        "The choice is the simplest option that needs at most %.0f%% more disk than the "
        "smallest%s%s%s. From the simplest: nothing, compression, duperemove, ZFS deduplication, "
        "dm-vdo.",
        100 * CHOICE_MARGIN, isfinite(decision->question.memory_bytes) ? ", within " : "",
        isfinite(decision->question.memory_bytes) ? SIZE_TEXT(decision->question.memory_bytes) : "",
        isfinite(decision->question.memory_bytes) ? " of memory" : "");
    json_append_format(list,
                       "Disk includes each system's metadata and reserve, on one disk with 4 KiB "
                       "sectors, but no redundancy, snapshots or free space. Memory is what it "
                       "needs beyond an ordinary cache; dm-vdo's is for a disk of at least %s.",
                       SIZE_TEXT(config_number(decision->question.config, "device.capacity")));
    add_assumptions_of_today(list, &decision->options[SYSTEM_NONE].holding.today);
    add_assumptions_of_projection(list, decision);
    if (isnan(decision->options[SYSTEM_NONE].p99_ns))
        json_append_format(
            list,
            "Data at rest says nothing of speed. To learn the latency, capture the workload with "
            "`hiods-sim record IMAGE --snapshot -o my.trace`, and advise on that trace.");
    else
        json_append_format(
            list, "Times are simulated, on a model of an NVMe drive unless you gave another. On a "
                  "slow disk, the p99 of dm-vdo and ZFS was off by 34 and 46%% in the median, and "
                  "on a fast one it has not been checked. duperemove's passes are not counted.");
    return list;
}
