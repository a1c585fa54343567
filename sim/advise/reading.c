#include "advise/reading.h"

#include "advise/census/file_survey.h"
#include "base/wall_clock.h"
#include "capture/scan/scan_report.h"
#include "config/json_file.h"
#include "files/files.h"
#include "results/conclusions/prose.h"

#include <string.h>
#include <unistd.h>

/* The time between checkpoints doubles, from FIRST_SAVE_NS up to LONGEST_UNSAVED_NS. */
#define FIRST_SAVE_NS (5 * SECOND)
#define LONGEST_UNSAVED_NS (600 * SECOND)
/* A full scan that was quicker than this is saved at its end only if the command then fails. */
#define PRECIOUS_NS (30 * SECOND)
/* A stop wastes the pass that is under way, until the scan goes on. Each pass lists all the files
 * again, though. So a pass multiplies the share by this much. */
#define PASS_GROWTH 4.0
#define FIRST_PASS_BYTES (2.0 * GIB)
#define LEAST_PASS_UNITS 64.0
/* A pass is planned to take this share of the time that is left. */
#define TIME_TO_USE 0.8
/* Compression is measured as densely as in the trace of a scan of this many bytes. */
#define SAMPLED_AS_IF (3.0 * GIB)
/* The bounds on a pass's work of compressing, as multiples of that scan's. */
#define LEAST_COMPRESSING 0.4
#define MOST_COMPRESSING 16.0
/* A scan that gave its answer is read on from only if at most this share of the data has changed.
 */
#define MOST_CHANGED_SHARE 0.05

struct checkpoint_path {
    char text[PATH_MAX + 16];
};

static struct checkpoint_path path_of(const struct reading *reading, const char *ending)
{
    struct checkpoint_path path;
    snprintf(path.text, sizeof path.text, "%s.%s", reading->checkpoint, ending);
    return path;
}

static bool exists(const struct reading *reading, const char *ending)
{
    return access(path_of(reading, ending).text, F_OK) == 0;
}

static double time_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return (double)now.tv_sec + to_seconds(now.tv_nsec);
}

static bool save(struct reading *reading, const char *ending)
{
    struct error error = {0};
    if (sketch_save(reading->census, &reading->progress, path_of(reading, ending).text,
                    &(struct input_files){0}, &error))
        return true;
    if (!reading->cannot_save)
        json_append_format(reading->warnings, "the scan's checkpoint could not be saved: %s",
                           error.message);
    reading->cannot_save = true;
    return false;
}

static bool begin_afresh(struct reading *reading, struct error *error)
{
    uint64_t seed = reading->census->seed;
    struct census *census = census_create(reading->content_share, seed, error);
    if (!census)
        return false;
    census_destroy(reading->census);
    reading->census = census;
    findings_release(&reading->progress.read_findings);
    reading->progress = (struct scan_progress){0};
    return true;
}

/* A checkpoint of version 1 is from within the one pass of a full scan, and has no date. */
static bool load(struct reading *reading, const char *ending, struct error *error)
{
    struct checkpoint_path path = path_of(reading, ending);
    struct scan_progress *progress = &reading->progress;
    struct stat status;
    if (!begin_afresh(reading, error) ||
        !sketch_resume(reading->census, progress, path.text, error))
        return fail_within(error, "give --restart");
    if (progress->began_time == 0 && stat(path.text, &status) == 0) {
        progress->began_time = (double)status.st_mtime;
        progress->pass_share = 1;
        unit_plan_for(&progress->units, reading->inventory, reading->census->seed);
    }
    return true;
}

void reading_forget(const struct reading *reading)
{
    unlink(path_of(reading, "unfinished").text);
    unlink(path_of(reading, "pass").text);
    unlink(path_of(reading, "answered").text);
}

static bool has_changed(const struct reading *reading)
{
    return reading->progress.signature != reading->inventory->signature;
}

/* Returns about how much of the data was made, changed or deleted since the checkpoint's scan
 * began. Only a whole pass says how much there was. */
static double share_changed(const struct reading *reading)
{
    const json_t *sources = reading->census->sources;
    double before =
               number_at(json_array_get(sources, json_array_size(sources) - 1), "listed_bytes"),
           left = before > 0 ? fmin(1, (double)reading->inventory->bytes / before) : 1;
    return 1 -
           left * (1 - inventory_share_changed(reading->inventory, reading->progress.began_time));
}

/* With a time limit, a scan of data that keeps changing could otherwise never get further. */
static bool is_stale(const struct reading *reading, bool has_enough)
{
    return has_changed(reading) && (has_enough || (reading->time_limit_ns == 0 &&
                                                   share_changed(reading) > MOST_CHANGED_SHARE));
}

bool reading_resume(struct reading *reading, struct error *error)
{
    bool was_answered =
        rename(path_of(reading, "answered").text, path_of(reading, "pass").text) == 0;
    bool is_unfinished = exists(reading, "unfinished");
    if (!is_unfinished && !exists(reading, "pass"))
        return true;
    if (!load(reading, is_unfinished ? "unfinished" : "pass", error))
        return false;
    bool has_enough = reading->progress.done_share >= reading->share;
    if (was_answered && is_stale(reading, has_enough)) {
        json_append_format(
            reading->notes,
            "Files have changed since the last scan, so its checkpoint was not used.");
        reading_forget(reading);
        return begin_afresh(reading, error);
    }
    reading->was_resumed = true;
    return !has_enough || !is_unfinished || load(reading, "pass", error);
}

static void save_if_due(void *context)
{
    struct reading *reading = context;
    int64_t now_ns = wall_clock_ns();
    if (now_ns < reading->save_due_ns || !*reading->progress.place.path)
        return;
    save(reading, "unfinished");
    reading->save_due_ns =
        wall_clock_ns() + min_i64(now_ns - reading->began_ns, LONGEST_UNSAVED_NS);
}

/* A trace's groups have no host, and their volumes are small numbers. */
static double scanned_bytes(const struct census *census)
{
    double blocks = 0;
    for (const struct group *group = census->groups; group < census->groups + census->group_count;
         group++)
        blocks += *group->host || group->volume >= MAX_VOLUMES ? group->counts.blocks : 0;
    return blocks * MEASURED_BLOCK;
}

/* Snapshots are no trap where their shared blocks have been counted once. */
static void end_pass(struct reading *reading, struct scan_counts *counts)
{
    struct scan_progress *progress = &reading->progress;
    struct census *census = reading->census;
    if (counts->findings.of[FOUND_UNKNOWN_OCCUPANCY].count == 0)
        counts->findings.of[FOUND_SNAPSHOTS].count = counts->findings.of[FOUND_SUBVOLUME].count = 0;
    scan_report_finish(reading->report, counts, scanned_bytes(census));

    if (progress->done_share > 0)
        json_array_remove(census->sources, json_array_size(census->sources) - 1);
    json_array_append(census->sources, reading->report);
    census->read_share = progress->done_share = progress->pass_share;
    if (census->disks)
        census->disks->read_share = census->read_share;
    progress->pass_share = 0;
    progress->place = (struct scan_place){0};
    reading->has_unsaved_pass = true;
}

bool reading_keep(struct reading *reading)
{
    if (reading->has_unsaved_pass && save(reading, "pass"))
        unlink(path_of(reading, "unfinished").text);
    reading->has_unsaved_pass = false;
    return !reading->cannot_save && reading->progress.done_share > 0;
}

/* Sets `*was_stopped`, and not the error, for a stop or the end of the time. */
static bool run_pass(struct reading *reading, bool *was_stopped, struct error *error)
{
    struct scan_progress *progress = &reading->progress;
    struct scan_request request = reading->request;
    request.expected_bytes = reading->inventory->bytes;
    double bytes_read = progress->pass_share * (double)request.expected_bytes;
    request.sampled_bytes =
        (uint64_t)fmin(fmin((double)request.expected_bytes, bytes_read / LEAST_COMPRESSING),
                       fmax(SAMPLED_AS_IF, bytes_read / MOST_COMPRESSING));
    request.units = reading->is_of_share ? &progress->units : NULL;
    request.range = (struct unit_range){progress->done_share, progress->pass_share};
    request.place = &progress->place;
    request.read_findings = &progress->read_findings;
    request.taker = (struct scan_taker){.rest = save_if_due, .context = reading};
    if (reading->time_limit_ns > 0 && progress->done_share > 0)
        request.deadline_ns = reading->began_ns + reading->time_limit_ns;
    struct scan_counts counts;
    struct error failure = {0};
    if (survey_files(reading->census, request, &counts, &failure))
        end_pass(reading, &counts);
    else if (!counts.was_interrupted)
        *error = failure;
    *was_stopped = counts.was_interrupted;
    findings_release(&counts.findings);
    return !error->kind;
}

static bool has_nothing(const struct reading *reading)
{
    return census_sum(reading->census).blocks == 0;
}

/* A small share of little data may come to nothing. */
static bool must_read_more(const struct reading *reading)
{
    return reading->progress.done_share < (has_nothing(reading) ? 1 : reading->share);
}

/* Returns the share at which the next pass is to end, or 0 if the time is too short for another.
 * `share_per_ns` is the pace of the last pass, or 0. */
static double plan_pass(const struct reading *reading, double share_per_ns)
{
    const struct scan_progress *progress = &reading->progress;
    double bytes = fmax(1, (double)reading->inventory->bytes), done = progress->done_share,
           least = LEAST_PASS_UNITS * (double)progress->units.unit_bytes / bytes,
           first_bytes = reading->request.read_limit > 0
                             ? fmin(FIRST_PASS_BYTES, reading->request.read_limit)
                             : FIRST_PASS_BYTES;
    if (!reading->is_of_share)
        return 1;
    if (done > 0 && has_nothing(reading))
        return fmin(1, done + fmax(done, least));
    if (reading->time_limit_ns == 0) {
        double share = fmax(PASS_GROWTH * done, fmax(least, first_bytes / bytes));
        return 1.5 * share >= reading->share ? reading->share : share;
    }
    double left_ns = (double)(reading->began_ns + reading->time_limit_ns - wall_clock_ns());
    double more = share_per_ns > 0
                      ? fmin(TIME_TO_USE * left_ns * share_per_ns,
                             fmax((PASS_GROWTH - 1) * done, 10.0 * SECOND * share_per_ns))
                      : least;
    return share_per_ns > 0 && more < fmin(done / 20, reading->share - done)
               ? 0
               : fmin(reading->share, done + more);
}

/* The answer must come from the last whole pass. */
static bool stop_within_pass(struct reading *reading, struct error *error)
{
    bool has_answer = reading->progress.done_share > 0;
    if ((has_answer || *reading->progress.place.path) && !save(reading, "unfinished"))
        return fail_run(error, "interrupted, and the scan could not be saved");
    if (!has_answer)
        return fail_run(error, *reading->progress.place.path
                                   ? "interrupted; the same command goes on from here"
                                   : "interrupted");
    return load(reading, "pass", error);
}

/* `changed` is the share of the data that had changed when the scan went on. */
static void explain_result(struct reading *reading, double changed)
{
    const struct scan_progress *progress = &reading->progress;
    const json_t *sources = reading->census->sources;
    json_t *travelling =
        json_object_get(json_array_get(sources, json_array_size(sources) - 1), "warnings");
    double age_ns = fmax(1, round(time_now() - progress->began_time)) * SECOND;
    if (reading->was_resumed && has_changed(reading))
        json_append_format(
            travelling,
            "the scan went on from a checkpoint whose oldest part was read %s ago, and files may "
            "have been added, renamed or changed since: about %.0f%% of the data. Such files may "
            "count as they were, twice or not at all, and the intervals do not allow for that; "
            "--restart reads the data as it is now",
            TIME_TEXT(age_ns), 100 * changed);
    else if (reading->was_resumed)
        json_append_format(reading->notes,
                           "The scan used a checkpoint from %s ago, since no file's name, size or "
                           "date had changed. --restart reads the data again.",
                           TIME_TEXT(age_ns));
    if (progress->done_share < reading->share && atomic_load(reading->request.stop))
        json_append_format(reading->warnings,
                           "the scan was interrupted, so this answer rests on %.2g%% of the data; "
                           "the same command goes on from there",
                           100 * progress->done_share);
}

bool reading_run(struct reading *reading, struct error *error)
{
    struct scan_progress *progress = &reading->progress;
    reading->save_due_ns = wall_clock_ns() + FIRST_SAVE_NS;
    if (!reading->was_resumed) {
        progress->began_time = time_now();
        progress->signature = reading->inventory->signature;
        unit_plan_for(&progress->units, reading->inventory, reading->census->seed);
        reading->census->reads_in_passes = reading->is_of_share;
    }
    double share_per_ns = 0, changed = reading->was_resumed ? share_changed(reading) : 0;
    for (bool was_stopped = false; must_read_more(reading) && !was_stopped;) {
        bool is_whole_pass = progress->pass_share == 0;
        if (is_whole_pass && (progress->pass_share = plan_pass(reading, share_per_ns)) == 0)
            break;
        double more = progress->pass_share - progress->done_share;
        int64_t pass_began_ns = wall_clock_ns();
        if (!run_pass(reading, &was_stopped, error) ||
            (was_stopped && !stop_within_pass(reading, error)))
            return false;
        if (reading->is_of_share || wall_clock_ns() - reading->began_ns > PRECIOUS_NS)
            reading_keep(reading);
        if (!was_stopped && progress->done_share < reading->share && reading->after_pass)
            reading->after_pass(reading->context, reading->census);
        share_per_ns = is_whole_pass ? more / (double)(wall_clock_ns() - pass_began_ns) : 0;
    }
    explain_result(reading, changed);
    return true;
}

void reading_end(const struct reading *reading)
{
    if (reading->progress.done_share == 1)
        reading_forget(reading);
    else if (reading->progress.done_share > 0)
        rename(path_of(reading, "pass").text, path_of(reading, "answered").text);
}

void reading_release(struct reading *reading)
{
    findings_release(&reading->progress.read_findings);
    json_decref(reading->report);
}
