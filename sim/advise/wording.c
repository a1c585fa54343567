#include "advise/wording.h"

#include "advise/census/listing.h"
#include "advise/plan/plan_words.h"
#include "advise/plan/planner.h"
#include "config/json_file.h"

#include <math.h>
#include <string.h>

static double disk_of(const struct decision *decision, enum system system)
{
    return sure_disk_bytes(likely_cost(decision, system));
}

static void say_runner_up(struct prose *prose, const struct decision *decision)
{
    enum system choice = decision->choice, plain = smallest_of(decision, false, true),
                sharing = smallest_of(decision, true, true);
    if (decision->smallest != choice)
        say(prose,
            " The smallest option, %s, would need %s, which is within %.0f%% and not worth the "
            "extra work.",
            system_types[decision->smallest]->noun,
            DISK_TEXT(decision->question.units, disk_of(decision, decision->smallest)),
            100 * CHOICE_MARGIN);
    else if (system_types[choice]->deduplicates && plain != SYSTEM_NONE && plain != SYSTEMS)
        say(prose, " With compression alone it would be %s.",
            DISK_TEXT(decision->question.units, disk_of(decision, plain)));
    else if (!system_types[choice]->deduplicates && sharing != SYSTEMS)
        say(prose, " The best deduplication, %s, would need %s.", system_types[sharing]->noun,
            DISK_TEXT(decision->question.units, disk_of(decision, sharing)));
}

/* Says why an option that needs much less disk than the plan is not taken. */
static void say_obstacle(struct prose *prose, const struct decision *decision, enum system system)
{
    const struct option_weighed *option = &decision->options[system];
    const char *noun = system_types[system]->noun;
    struct quantity_text disk =
        size_for_user(disk_of(decision, system), decision->question.units.disk_is_decimal);
    if (!option->fits)
        say(prose, " With %s of memory, %s would need only %s%s.",
            MEMORY_TEXT(decision->question.units, option->most_memory_bytes), noun, disk.text,
            option->misses_goal ? ", but might still miss the goal" : "");
    else if (raidz_parity_of(decision->question.drives.layout) > 0 && !system_types[system]->is_zfs)
        say(prose, " Only ZFS runs on RAID-Z. On another layout, %s would need only %s%s.", noun,
            disk.text, option->misses_goal ? ", but is not known to meet the goal" : "");
    else if (!option->misses_goal)
        say(prose,
            " The drives that %s would save are worth less than the memory%s that it needs, though "
            "it would take only %s.",
            noun, option->purchase.special_drives > 0 ? " and the SSDs" : "", disk.text);
    else if (isnan(option->p99_ns))
        say(prose, " The speed of %s is not known, but it would need only %s.", noun, disk.text);
    else
        say(prose, " The p99 of %s, at %s, would miss the goal, though it would need only %s.",
            noun, TIME_TEXT(option->p99_ns), disk.text);
}

/* Where ZFS's compression is known to be too slow, that says more than btrfs's unknown speed. */
static void say_what_is_ruled_out(struct prose *prose, const struct decision *decision)
{
    enum system best = SYSTEMS;
    for (enum system system = SYSTEM_NONE + 1; system < SYSTEMS; system++) {
        const struct option_weighed *option = &decision->options[system];
        const char *limit = limit_passed_by(&option->holding, &option->costs[SAMPLE_HIGH]);
        if (limit)
            say(prose, " The data as a whole is too large for %s, since %s.",
                system_types[system]->noun, limit);
        else if (obstacle_to(decision, system) &&
                 !(system == SYSTEM_BTRFS &&
                   decision->options[SYSTEM_ZFS_COMPRESSION].misses_goal) &&
                 (best == SYSTEMS || disk_of(decision, system) < disk_of(decision, best)))
            best = system;
    }
    if (best != SYSTEMS && plan_cost(&decision->plan, LIKELY).disk_bytes >
                               (1 + CHOICE_MARGIN) * disk_of(decision, best))
        say_obstacle(prose, decision, best);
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
            "it is only %s of %s. A sample of all the data would, so run `advise` on all of it",
            DISK_TEXT(decision->question.units, read_bytes),
            DISK_TEXT(decision->question.units, whole_bytes));
    else
        say(prose, "the intervals are still too wide after %s of %s. %s",
            DISK_TEXT(decision->question.units, read_bytes),
            DISK_TEXT(decision->question.units, whole_bytes),
            decision->question.has_sketches ? "Scan the data of each input again"
                                            : "Run the command again");
    say(prose, " with --read-share %.0f%%, which reads %s. Until then, what follows is a guess. ",
        100 * doubt.share_to_read,
        DISK_TEXT(decision->question.units, doubt.share_to_read * whole_bytes));
}

/* duperemove's disk has room to copy in one more file, which data that stays where it is may not
 * need. */
static void say_what_one_pass_frees(struct prose *prose, const struct decision *decision)
{
    const struct option_weighed *option = &decision->options[SYSTEM_DUPEREMOVE];
    const struct cost *cost = &option->costs[LIKELY];
    double stored = cost->stored_bytes + cost->erratic_bytes,
           chosen = disk_of(decision, decision->choice);
    if (decision->choice == SYSTEM_DUPEREMOVE || obstacle_to(decision, SYSTEM_DUPEREMOVE) ||
        option->holding.setup.needs_raw_disks)
        return;
    if (decision->factor == 1 && (1 + CHOICE_MARGIN) * stored < chosen)
        say(prose,
            " If the files are on XFS or btrfs, one run of duperemove would free %s now. Its "
            "figure for disk is higher, since that has room to copy in one more of the largest "
            "file.",
            DISK_TEXT(decision->question.units,
                      likely_cost(decision, SYSTEM_NONE)->stored_bytes - stored));
    else if ((1 + CHOICE_MARGIN) * cost->disk_bytes < chosen)
        say(prose,
            " duperemove could need as little as %s, but it often misses duplicates inside files "
            "that differ, so only %s can be counted on.",
            DISK_TEXT(decision->question.units, cost->disk_bytes),
            DISK_TEXT(decision->question.units, sure_disk_bytes(cost)));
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

static void say_what_is_saved_today(struct prose *prose, const struct decision *decision)
{
    const struct today *today = &decision->options[SYSTEM_NONE].holding.today;
    if (today->stranded_blocks > 0.05 * today->blocks)
        say(prose,
            " Of today's space, %s is held by extents that were partly overwritten. Rewriting or "
            "defragmenting the files frees it, unless a snapshot has them.",
            DISK_TEXT(decision->question.units, today->stranded_blocks * MEASURED_BLOCK));
    bool shares = today->blocks - today->stranded_blocks < 0.95 * today->unshared_blocks,
         compresses = today_compression(today) < 0.95;
    if (shares || compresses)
        say(prose, " The data %s already.",
            shares && compresses ? "is compressed and shares blocks among its copies"
            : shares             ? "shares blocks among its copies"
                                 : "is compressed");
}

static void say_conversion(struct prose *prose, const struct decision *decision)
{
    const struct option_weighed *option = decision->plan.rules;
    while (option < decision->plan.rules + decision->plan.rule_count &&
           !option->holding.setup.needs_raw_disks)
        option++;
    if (option == decision->plan.rules + decision->plan.rule_count)
        return;
    say(prose, " That figure needs raw disks: first trim the file systems in each disk image, and "
               "convert it with `qemu-img convert -O raw`.");
    if (option->as_files.disk_bytes > 0)
        say(prose, " Left in their present format, the images would need %s.",
            DISK_TEXT(decision->question.units, option->as_files.disk_bytes));
}

static void say_figures(struct prose *prose, const struct decision *decision)
{
    const struct storage_plan *plan = &decision->plan;
    struct cost cost = plan_cost(plan, LIKELY);
    bool changes = plan->rule_count > 1 || decision->choice != SYSTEM_NONE;
    say(prose, " %s of data %s %s of disk",
        DISK_TEXT(decision->question.units, decision->measured_bytes * decision->factor),
        decision->factor > 1 ? "is projected to need" : "needs",
        DISK_TEXT(decision->question.units, cost.disk_bytes));
    if (decision->question.census->read_share < 1 && changes)
        say(prose, " (from %s to %s)",
            DISK_TEXT(decision->question.units,
                      fmin(cost.disk_bytes, plan_cost(plan, SAMPLE_LOW).disk_bytes)),
            DISK_TEXT(decision->question.units,
                      fmax(cost.disk_bytes, plan_cost(plan, SAMPLE_HIGH).disk_bytes)));
    if (cost.memory_bytes > 0)
        say(prose, " and up to %s of memory",
            MEMORY_TEXT(decision->question.units, cost.most_memory_bytes));
    if (changes)
        say(prose, ", against %s of disk %s",
            DISK_TEXT(decision->question.units, disk_of(decision, SYSTEM_NONE)),
            decision->factor > 1 ? "with no change to how it is stored" : "as it is stored today");
    say(prose, ".");
}

static void say_goal(struct prose *prose, const struct decision *decision)
{
    const struct option_weighed *chosen = &decision->options[decision->choice];
    double goal_ns = latency_goal_ns(decision->question.config);
    if (decision->replay == NO_REPLAY || !obstacle_to(decision, decision->choice) ||
        decision->plan.rule_count > 1)
        return;
    if (chosen->misses_goal)
        say(prose,
            "No option meets the goal of %s for the p99 on these drives, so there is nothing to "
            "sign yet: the data as it is stored today takes %s. Try SSDs, or more and smaller "
            "drives. ",
            TIME_TEXT(goal_ns), TIME_TEXT(chosen->p99_ns));
    else
        say(prose,
            "ZFS on RAID-Z would miss the goal of %s for the p99, so the plan uses ordinary RAID, "
            "which meets it. ",
            TIME_TEXT(goal_ns));
}

struct prose decision_summary(const struct decision *decision)
{
    enum system choice = decision->choice;
    struct prose prose = {0};
    say_doubt(&prose, decision);
    say_goal(&prose, decision);
    if (decision->plan.rule_count > 1)
        say_rules(&prose, decision);
    else if (choice == SYSTEM_NONE)
        say(&prose, "Do not deduplicate or compress: store the data as it is.");
    else
        say(&prose, "%s: use %s (%s).",
            system_types[choice]->deduplicates ? "Deduplicate" : "Do not deduplicate",
            system_types[choice]->noun, settings_in_words(&decision->options[choice]).text);
    say_figures(&prose, decision);
    say_conversion(&prose, decision);
    if (plan_cost(&decision->plan, LIKELY).memory_bytes > 0 &&
        is_of_several_hosts(decision->question.census))
        say(&prose, " The data is of several hosts, so it must first be brought together in one "
                    "pool or file system.");
    return prose;
}

static void say_price_of_goal(struct prose *prose, const struct decision *decision)
{
    if (decision->too_slow_plan.disk_bytes > 0)
        say(prose, " Another plan would need only %s, but its p99 of %s would miss the goal.",
            DISK_TEXT(decision->question.units, decision->too_slow_plan.disk_bytes),
            TIME_TEXT(decision->too_slow_plan.p99_ns));
    const struct passed_over *large = &decision->options[decision->choice].too_slow;
    if (large->disk_bytes > 0)
        say(prose,
            " The records are small to meet the goal of %s for the p99. With records of %s the "
            "data would need only %s, but the p99 would be %s. Folders that the workload does not "
            "touch can have large records, so run `advise` on those without --workload.",
            TIME_TEXT(latency_goal_ns(decision->question.config)),
            SIZE_TEXT(MEASURED_BLOCK << large->size_class),
            DISK_TEXT(decision->question.units, large->disk_bytes), TIME_TEXT(large->p99_ns));
}

struct prose decision_reasons(const struct decision *decision)
{
    struct prose prose = {0};
    say_price_of_goal(&prose, decision);
    say_what_is_saved_today(&prose, decision);
    if (decision->plan.rule_count > 1) {
        say(&prose, " Treated all alike, the data would be best %s%s, and would need %s",
            decision->choice == SYSTEM_NONE ? "stored as today" : "on ",
            decision->choice == SYSTEM_NONE ? "" : system_types[decision->choice]->noun,
            DISK_TEXT(decision->question.units, disk_of(decision, decision->choice)));
        if (decision->options[decision->choice].most_memory_bytes > 0)
            say(&prose, " and up to %s of memory",
                MEMORY_TEXT(decision->question.units,
                            decision->options[decision->choice].most_memory_bytes));
        say(&prose, ".");
    } else {
        say_runner_up(&prose, decision);
        say_what_one_pass_frees(&prose, decision);
    }
    say_what_is_ruled_out(&prose, decision);
    say_shifted_copies(&prose, decision);
    return prose;
}

struct prose decision_answer(const struct decision *decision)
{
    struct prose prose = decision_summary(decision), buying = what_to_buy(decision);
    double bytes = disk_at_average_saving(decision);
    if (!isnan(bytes))
        say(&prose,
            " That assumes that growth saves as much as the newest data does, which is more than "
            "the rest. If it saves only as much as all of today's data, the disk needs %s.",
            DISK_TEXT(decision->question.units, bytes));
    say(&prose, "%s%s%s", decision_reasons(decision).text, *buying.text ? " " : "", buying.text);
    return prose;
}

struct prose decision_basis(const struct decision *decision)
{
    const struct census *census = decision->question.census;
    const struct today *today = &decision->options[SYSTEM_NONE].holding.today;
    double files = census_sum(census).files, share = census_share(census, 0),
           reserved = today->unshared_blocks - today->data_blocks;
    struct prose prose = {0};
    say(&prose, "Measured: %s", DISK_TEXT(decision->question.units, decision->measured_bytes));
    if (files > 0)
        say(&prose, " in %s %s", COUNT_TEXT(files), files == 1 ? "file" : "files");
    if (census->read_share < 1)
        say(&prose, ", of which %s (%.3g%%) was read",
            DISK_TEXT(decision->question.units,
                      decision->measured_bytes * census_share_read(census)),
            100 * census_share_read(census));
    if (share < 1)
        say(&prose, ", with duplicates estimated from %.2g%% of the contents", 100 * share);
    if (today->unknown_blocks < today->data_blocks)
        say(&prose, ". It occupies %s today",
            DISK_TEXT(decision->question.units,
                      (today->blocks + today->folder_blocks) * MEASURED_BLOCK));
    if (reserved > 0.05 * today->blocks)
        say(&prose, ", with %s that files have reserved and never written",
            DISK_TEXT(decision->question.units, reserved * MEASURED_BLOCK));
    if (decision->factor > 1)
        say(&prose, ". The figures are not measurements, but projections to %s",
            DISK_TEXT(decision->question.units, decision->measured_bytes * decision->factor));
    say(&prose, ". A range is the 95%% confidence interval of a figure that rests on a sample.");
    return prose;
}
