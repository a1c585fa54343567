#include "advise/risks.h"

#include "advise/census/listing.h"
#include "advise/plan/plan_words.h"
#include "advise/plan/planner.h"
#include "advise/timing.h"
#include "config/json_file.h"

#include <math.h>

/* A simulated p99 was off by up to this share in the median (docs/accuracy.md). */
#define P99_ERROR 0.46
/* The p99 of fewer requests rests on less than ten of them. */
enum { FEWEST_REQUESTS = 1000 };

const char *doubt_about_goal(const struct decision *decision)
{
    double goal_ns = latency_goal_ns(decision->question.config),
           p99_ns = plan_p99_ns(&decision->plan);
    if (!(p99_ns <= goal_ns))
        return NULL;
    if (decision->replayed_requests < FEWEST_REQUESTS)
        return "The trace has too few requests to show that the plan meets your goal for speed.";
    return p99_ns > (1 - P99_ERROR) * goal_ns
               ? "The plan meets your goal for speed by less than the simulator's error, so test "
                 "it before you rely on it."
               : NULL;
}

static void add_risks_of_replay(json_t *risks, const struct decision *decision)
{
    const char *doubt = doubt_about_goal(decision);
    if (doubt)
        json_append_format(risks, "%s", doubt);
    const struct option_weighed *plain = &decision->options[SYSTEM_NONE], *slowest = plain;
    const struct storage_plan *plan = &decision->plan;
    double flush_ns = NAN;
    for (const struct option_weighed *rule = plan->rules; rule < plan->rules + plan->rule_count;
         rule++) {
        slowest = rule->p99_ns > slowest->p99_ns ? rule : slowest;
        flush_ns = fmax(flush_ns, rule->flush_ns);
        if (decision->replay != NO_REPLAY && isnan(rule->p99_ns))
            json_append_format(
                risks, "The speed of %s is not known, since the simulator has no model of it.",
                type_of(&rule->holding)->noun);
    }
    if (slowest->p99_ns > SECOND)
        json_append_format(
            risks,
            "The drives may not keep up with the workload: the slowest 1%% of its requests wait %s "
            "or more with %s, against %s as the data is stored today.",
            TIME_TEXT(slowest->p99_ns),
            slowest == plain ? "any plan" : type_of(&slowest->holding)->noun,
            TIME_TEXT(plain->p99_ns));
    else if (slowest->p99_ns > 2 * plain->p99_ns + MILLISECOND)
        json_append_format(risks,
                           "The workload will be slower: the slowest 1%% of its requests take %s "
                           "or more with %s (%s), against %s as the data is stored today.",
                           TIME_TEXT(slowest->p99_ns), type_of(&slowest->holding)->noun,
                           settings_in_words(slowest).text, TIME_TEXT(plain->p99_ns));
    if (flush_ns > 2 * plain->flush_ns + MILLISECOND)
        json_append_format(risks,
                           "A flush, which a database waits for at each commit, takes %s, against "
                           "%s as the data is stored today.",
                           TIME_TEXT(flush_ns), TIME_TEXT(plain->flush_ns));
}

static void add_risks_of_projection(json_t *risks, const struct decision *decision)
{
    const struct storage_plan *plan = &decision->plan;
    double average = disk_at_average_saving(decision), most = plan_cost(plan, AT_MOST).disk_bytes;
    if (!isnan(average))
        json_append_format(risks,
                           "The plan counts on growth that saves as much as the newest data does. "
                           "If it saves only as much as all of today's data, the disk needs %s.",
                           DISK_TEXT(decision->question.units, average));
    else if (most > (1 + CHOICE_MARGIN) * plan_cost(plan, LIKELY).disk_bytes &&
             decision->factor > 1)
        json_append_format(
            risks,
            "The figures are projected from %s of data to %s. If the further data has no "
            "duplicates and compresses badly, the disk needs up to %s.",
            DISK_TEXT(decision->question.units, decision->measured_bytes),
            DISK_TEXT(decision->question.units, decision->measured_bytes * decision->factor),
            DISK_TEXT(decision->question.units, most));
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

/* These hold for any plan, and so come last. */
static void add_common_risks(json_t *risks, const struct decision *decision)
{
    bool changes = decision->plan.rule_count > 1 || decision->choice != SYSTEM_NONE;
    if (decision->replay == NO_REPLAY)
        json_append_format(risks,
                           "Speed has not been checked, since data at rest says nothing of it. A "
                           "block trace of the busy server, given with --workload, would show it.");
    else
        json_append_format(
            risks,
            "The latencies are simulated, and on a slow disk were off by 34 to 46%% in the "
            "median. The trace has %s requests, and shows only the minutes in which it was "
            "captured.",
            COUNT_TEXT(decision->replayed_requests));
    if (decision->question.growth == 1)
        json_append_format(risks, "The plan allows for no growth beyond its free space. --growth "
                                  "adds the growth that you expect.");
    json_append_format(
        risks, changes
                   ? "The savings last only while new data is like the data that was read. Files "
                     "that are encrypted or compressed before they are stored save nothing."
                   : "The answer holds for the data that was read. Copies that lie elsewhere, such "
                     "as on another host, were not seen and could change it.");
    json_append_format(risks, "Snapshots keep deleted and overwritten data on the disk, and the "
                              "figures have no room for them.");
}

/* Two rules may have the same risk. */
static void remove_repeats(json_t *risks)
{
    for (size_t at = 0; at < json_array_size(risks); at++)
        for (size_t later = json_array_size(risks); --later > at;)
            if (json_equal(json_array_get(risks, at), json_array_get(risks, later)))
                json_array_remove(risks, later);
}

json_t *decision_risks(const struct decision *decision)
{
    const struct storage_plan *plan = &decision->plan;
    struct weighing weighing = weighing_for(decision);
    json_t *risks = json_array();
    add_risks_of_replay(risks, decision);
    if (decision->question.drives.is_given && decision->question.drives.layout == LAYOUT_SINGLE)
        json_append_format(risks, "The drives have no redundancy, so one that fails loses the "
                                  "data. --layout plans mirrors or RAID-Z.");
    add_risks_of_projection(risks, decision);
    if (plan->purchase.special_drives > 0)
        json_append_format(risks,
                           "The SSDs hold the only copy of ZFS's metadata. If %s, all the data in "
                           "the pool is lost.",
                           plan->purchase.special_drives > 1 ? "they all fail" : "one fails");
    for (const struct option_weighed *rule = plan->rules; rule < plan->rules + plan->rule_count;
         rule++)
        if (type_of(&rule->holding)->add_risks)
            type_of(&rule->holding)
                ->add_risks(risks, &rule->holding, &rule->costs[LIKELY], &weighing);
    add_common_risks(risks, decision);
    if (plan->rule_count == 1)
        add_risk_of_growth(risks, decision);
    remove_repeats(risks);
    return risks;
}

static void add_assumptions_of_today(json_t *list, const struct decision *decision)
{
    const struct today *today = &decision->options[SYSTEM_NONE].holding.today;
    if (today->unknown_blocks > 0)
        json_append_format(
            list,
            "%s of the data came from a trace or a sketch that does not say what it "
            "occupies today, so it counts at its full size.",
            DISK_TEXT(decision->question.units, today->unknown_blocks * MEASURED_BLOCK));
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
    const struct storage_plan *plan = &decision->plan;
    double likely = plan_cost(plan, LIKELY).disk_bytes;
    if (decision->whole_factor > 1)
        json_append_format(list, "We assume that the rest of --data-size has as many duplicates as "
                                 "the data that we read, or as its newer half if that has fewer.");
    if (has_grown_since(question->census, question->earlier))
        json_append_format(
            list, "We assume that the data grows as it has since the earlier scan, by %s in %s.",
            DISK_TEXT(decision->question.units,
                      decision->measured_bytes -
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
    if (decision->factor > 1 && (decision->choice != SYSTEM_NONE || plan->rule_count > 1))
        json_append_format(
            list,
            "At the extremes, the plan needs %s if all further data repeats what was read or "
            "compresses like its best tenth, and %s if it is all new and compresses like the worst "
            "tenth.",
            DISK_TEXT(decision->question.units, fmin(plan_cost(plan, AT_LEAST).disk_bytes, likely)),
            DISK_TEXT(decision->question.units, fmax(plan_cost(plan, AT_MOST).disk_bytes, likely)));
}

static void add_assumptions_of_drives(json_t *list, const struct decision *decision)
{
    const struct drive_offer *offer = &decision->question.drives;
    if (!offer->is_given)
        json_append_format(list,
                           "--layout, --drive and --drive-price turn the plan into drives to buy.");
    else
        json_append_format(list,
                           "The count of drives keeps a fifth of them free, at the high end of the "
                           "interval, and has no spare. They are taken to be %s.",
                           offer->are_hard_disks
                               ? "hard disks; for SSDs, give --set device.model=nvme"
                               : "SSDs; for hard disks, give --set device.model=hdd");
    if (decision->question.census->record_classes < ALL_RECORD_CLASSES)
        json_append_format(
            list,
            "ZFS's records of over %s were not weighed, since a share was read in units of that "
            "size, or a sketch is of an earlier version.",
            quantity_rounded(MEASURED_BLOCK << (decision->question.census->record_classes - 1),
                             DIMENSION_BYTES)
                .text);
}

static void add_assumptions_of_replay(json_t *list, const struct decision *decision)
{
    const struct question *question = &decision->question;
    if (decision->replay == NO_REPLAY) {
        json_append_format(
            list, "To learn the latency, capture the workload with `blktrace`, or with `hiods-sim "
                  "record IMAGE --snapshot -o my.trace`, and give that trace with --workload.");
        return;
    }
    double cores = config_number(question->config, "cpu.threads");
    json_append_format(
        list,
        "Times are simulated with tables of the planned size, on %.0f cores, and on %s. "
        "duperemove's passes are not counted, and nothing is known of the models' errors on a fast "
        "disk.",
        cores == 1 && !config_is_given(question->config, "cpu.threads") ? ASSUMED_CORES : cores,
        isnan(question->drives.drive_bytes)
            ? (question->drives.are_hard_disks ? "one hard disk, or one group of them"
                                               : "one SSD, or one group of them")
            : "the drives that each option needs");
    if (decision->replay == WORKLOAD_REPLAYED)
        json_append_format(
            list,
            "The workload runs on a full volume, with caches that hold none of its data at first. "
            "%s%s",
            decision->replay_has_own_content ? "It keeps the duplicates that its trace has."
                                             : "What it writes is taken to have as many duplicates "
                                               "as the data, and to compress as well.",
            decision->plan.rule_count > 1 ? " Each rule was given the whole workload." : "");
    if (decision->plan.rule_count > 1 && decision->plan.purchase.special_drives > 0 &&
        !question->drives.wants_special_vdev)
        json_append_format(
            list, "The plan's SSDs speed up all its datasets. The option of ZFS with compression "
                  "alone has none, unless you give --set zfs.special_vdev=true.");
    if (!decision->options[SYSTEM_ZFS_DEDUP].fits)
        json_append_format(list, "ZFS's dedup table for all the data does not fit, so that row "
                                 "shows its speed with too little memory.");
}

json_t *decision_assumptions(const struct decision *decision)
{
    const struct question *question = &decision->question;
    json_t *list = json_array();
    json_append_format(
        list,
        "The choice is the simplest option that needs at most %.0f%% more disk than the "
        "smallest%s%s%s. From the simplest: nothing, compression by ZFS or btrfs, duperemove, ZFS "
        "deduplication, "
        "dm-vdo. The plan treats folders differently only where that pays.",
        100 * CHOICE_MARGIN, isfinite(question->memory_bytes) ? ", within " : "",
        isfinite(question->memory_bytes) ? MEMORY_TEXT(question->units, question->memory_bytes)
                                         : "",
        isfinite(question->memory_bytes) ? " of memory" : "");
    json_append_format(
        list, "Disk includes each system's metadata and reserve, on drives with 4 KiB "
              "sectors, but no redundancy, snapshots or free space. Memory is what a system "
              "needs beyond an ordinary cache. Its range has the error that was measured on the "
              "real system, and an option fits only if the high end does.");
    add_assumptions_of_drives(list, decision);
    add_assumptions_of_today(list, decision);
    add_assumptions_of_projection(list, decision);
    add_assumptions_of_replay(list, decision);
    return list;
}
