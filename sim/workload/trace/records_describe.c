/* Tells the user how a trace was read: its files, and all that was assumed, mended or left out. */
#include "workload/trace/records_state.h"

#include "config/json_file.h"

#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

static void describe_arrangement(const struct records *records, json_t *warnings)
{
    uint64_t count = records->reader.parts_read;
    if (count > 1 && records->options.arrangement == UNSET)
        json_append_count(
            warnings, count,
            records->merger
                ? "files share a clock, and were merged by time; trace.files=sequence plays them "
                  "one after another"
                : "files were played one after another; trace.files=merge merges them by time");
    json_append_count(
        warnings, records->restarts,
        "{file begins|files begin} before the last one ends, and {was|were} moved to follow it");
    const struct omissions *omissions = &records->parts.omissions;
    json_t *names = json_text(omissions->names);
    if (omissions->files > 0 && names)
        json_append_format(warnings, "left out %" PRIu64 " %s no requests: %s", omissions->files,
                           omissions->files == 1 ? "file that holds" : "files that hold",
                           json_string_value(names));
    json_decref(names);
    json_append_count(warnings, records->parts.reached_twice,
                      "{file is|files are} reached by a second path, and {was|were} read once");
    json_append_count(warnings, omissions->cut_tars,
                      "tar {file ends|files end} early; what comes before the cut was read");
    json_append_count(warnings, omissions->links,
                      "{link in an archive was|links in archives were} left out");
}

static void describe_left_out(const struct records *records, json_t *warnings)
{
    struct left_out left_out = part_reader_left_out(&records->reader);
    json_append_count(warnings, left_out.without_operation,
                      "{line has|lines have} no operation, or one that is no read, write, trim or "
                      "flush, and {was|were} left out");
    if (left_out.unlisted > 0)
        json_append_format(warnings,
                           "%" PRIu64
                           " %s left out for an operation that trace.operations does not "
                           "list, such as \"%s\"",
                           left_out.unlisted, left_out.unlisted == 1 ? "line was" : "lines were",
                           left_out.first_unlisted);
    json_append_count(warnings, left_out.empty,
                      "{request has|requests have} a length of 0, and {was|were} left out");
    json_append_count(warnings, records->partial_trims,
                      "{trim covers|trims cover} no whole block, and {was|were} left out");
    if (records->volumes.takes_any_number && records->read_volumes >= MAX_VOLUMES)
        json_append_format(warnings,
                           "the trace names more than %d files or volumes, so the later ones were "
                           "laid out side by side in one volume",
                           MAX_VOLUMES - 1);
}

/* Only the trace itself shows that these keys do not apply to it. */
static void describe_idle_keys(const struct records *records, json_t *warnings)
{
    const struct member *member = &records->reader.member;
    const struct format_options *options = &member->options;
    const char *format = records->reader.origin.format;
    bool is_text = member->kind == MEMBER_TEXT;
    const struct {
        bool is_idle;
        const char *key, *reason;
    } keys[] = {
        {!is_text && options->format != UNSET, "trace.format", "on a binary trace"},
        {!is_text && options->skip_bad_lines, "trace.skip_bad_lines", "on a binary trace"},
        {!is_text && options->columns, "trace.columns", "on a binary trace"},
        {!is_text && options->operations, "trace.operations", "on a binary trace"},
        {!is_text && options->time_unit != UNSET, "trace.time_unit", "on a binary trace"},
        {is_text && options->columns && options->format != UNSET, "trace.format",
         "beside trace.columns"},
        {is_text && options->operations && member->dialect.layout.count == 0, "trace.operations",
         "on this format, unless trace.columns reads it as a table"},
        {is_text && options->time_unit != UNSET && !member->dialect.layout.time_unit_ns,
         "trace.time_unit", "on a trace that has no times"},
        {records->asks_for_sizes && records->reader.origin.is_captured, "compression.*",
         "on a trace that has measured sizes"},
        {records->asks_for_content && records->reader.origin.has_content, "workload.content",
         "on a trace that has fingerprints"},
    };
    for (size_t at = 0; *format && at < COUNT_OF(keys); at++)
        if (keys[at].is_idle)
            json_append_format(warnings, "%s has no effect %s", keys[at].key, keys[at].reason);
}

static void describe_reading(const struct records *records, json_t *warnings)
{
    const struct part_reader *reader = &records->reader;
    const struct member *open = reader->is_inside ? &reader->member : NULL;
    for (const char *at = reader->assumed, *end; (end = strchr(at, '\n')); at = end + 1)
        json_append_format(warnings, "%.*s", (int)(end - at), at);
    json_append_count(warnings, records->absurd_times + reader->absurd_times,
                      "{timestamp is|timestamps are} absurd; each such request was given the "
                      "latest time before it");
    if (records->spreader.has_spread)
        json_append_format(warnings,
                           "the trace's clock ticks once a second, so each second's requests were "
                           "spread evenly over it; real bursts within a second are lost");
    json_append_count(warnings, reader->bad_lines + (open ? open->bad_lines : 0),
                      "malformed {line was|lines were} skipped");
    json_append_count(warnings, reader->repeats + (open ? open->repeats : 0),
                      "{request was|requests were} added for lines with a count above 1, each at "
                      "its line's time");
    json_append_count(warnings, reader->cut_files,
                      "{file ends|files end} early, as when the recorder is killed; what comes "
                      "before the cut was read");
    json_append_count(warnings, records->filter.queued_devices,
                      "{device issues|devices issue} nothing to a driver (no D events), so "
                      "{its|their} requests were "
                      "taken when queued (Q)");
    json_append_count(warnings, records->filter.completed_devices,
                      "{device has|devices have} only completions (C events), so the times are "
                      "when {its|their} requests completed, and not when they were sent");
    json_append_count(warnings, records->filter.requeues,
                      "{request was|requests were} requeued, and counted once");
    volumes_check_choice(&records->volumes, warnings);
}

static void describe_scans(const struct records *records, json_t *warnings)
{
    const json_t *report, *warning;
    size_t at, line;
    json_array_foreach (records_reports(records), at, report)
        json_array_foreach (json_object_get(report, "warnings"), line, warning)
            if (json_is_string(warning))
                json_append_format(warnings, "when the data was scanned, %s",
                                   json_string_value(warning));
}

json_t *records_describe(const struct records *records, json_t *warnings)
{
    describe_scans(records, warnings);
    describe_reading(records, warnings);
    describe_left_out(records, warnings);
    describe_idle_keys(records, warnings);
    describe_arrangement(records, warnings);
    json_t *files = json_array();
    for (size_t at = 0; at < records->parts.file_count; at++) {
        const struct trace_file *file = &records->parts.files[at];
        char hash[17], absolute[PATH_MAX];
        snprintf(hash, sizeof hash, "%016" PRIx64, file->hash);
        bool resolves = strcmp(file->path, "-") != 0 && realpath(file->path, absolute);
        json_array_append_new(
            files,
            json_pack("{so so ss?}", "path", json_text(resolves ? absolute : file->path), "bytes",
                      file->was_hashed ? json_integer((json_int_t)file->size) : json_null(), "xxh3",
                      file->was_hashed ? hash : NULL));
    }
    return files;
}
