#include "workload/trace/records.h"

#include "base/memory.h"
#include "config/json_file.h"
#include "workload/trace/event_filter.h"
#include "workload/trace/merger.h"
#include "workload/trace/tick_spreader.h"
#include "workload/trace/volumes.h"

#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

struct records_options {
    int arrangement;
    const char *volumes;
    int64_t start_ns;
};

static const char *const arrangements[] = {"sequence", "merge", NULL};

#define FIELD(name) offsetof(struct records_options, name)
const struct hiods_option records_options[] = {
    {"trace.files", HIODS_CHOICE, FIELD(arrangement), .choices = arrangements,
     .help = "Whether several files follow one another or are merged by time. If null, their times "
             "and volumes decide."},
    {"trace.volumes", HIODS_TEXT, FIELD(volumes),
     .help =
         "Read only these volumes, by the names that `trace stats` lists, such as `7,10-19,hm_*`."},
    {"trace.start", HIODS_DURATION, FIELD(start_ns), "0", .max = 3650.0 * DAY,
     .help = "Leave out this much, counted from the first request of any volume."},
    {0},
};

struct records {
    struct record_source sequence;
    struct records_options options;
    struct record_source *last_stage; /* This is NULL until the first record is asked for. */
    uint64_t shift_ns, sequence_ns;   /* A part whose clock starts again is shifted to follow on. */
    uint64_t block_size, restarts, absurd_times;
    uint64_t seen, given, first_ns, latest_ns;
    const struct record *latest;
    struct parts parts;
    struct volumes volumes;
    struct merger *merger;
    struct event_filter filter;
    struct tick_spreader spreader;
    struct part_reader reader;
};

struct records *records_open(struct trace_files files, const struct config *config,
                             const atomic_bool *cancel, struct error *error)
{
    struct records *records = memory_alloc(1, sizeof *records, error);
    if (!records)
        return NULL;
    config_read(config, records_options, &records->options);
    config_read(config, format_options, &records->reader.member.options);
    records->block_size = (uint64_t)config_general(config).block_size;
    records->reader.parts = &records->parts;
    records->reader.cancel = cancel;
    records->parts.arrangement = records->options.arrangement;
    records->volumes.choice = records->options.volumes;
    if (parts_find(&records->parts, files, error))
        return records;
    records_close(records);
    return NULL;
}

void records_close(struct records *records)
{
    if (!records)
        return;
    lookahead_release(&records->spreader.ahead);
    event_filter_release(&records->filter);
    merger_destroy(records->merger);
    part_reader_release(&records->reader);
    volumes_release(&records->volumes);
    parts_release(&records->parts);
    free(records);
}

bool records_fail(const struct records *records, struct error *error)
{
    const struct part *part = &records->parts.all[records->latest->part];
    return fail_at_place(records->parts.files[part->file].path, part->name, records->latest->line,
                         error);
}

static struct record *next_in_sequence(struct record_source *source, struct error *error)
{
    struct records *records = (struct records *)source;
    struct part_reader *reader = &records->reader;
    struct record *record = NULL;
    while (reader->is_inside && !(record = part_reader_next(reader, error)))
        if (error->kind || !part_reader_advance(reader, error))
            return NULL;
    if (!record)
        return NULL;
    if (reader->count == 1) {
        bool restarts = record->time_ns < records->sequence_ns;
        records->shift_ns = restarts ? records->sequence_ns - record->time_ns : 0;
        records->restarts += restarts;
    }
    record->time_ns += records->shift_ns;
    records->sequence_ns = max_u64(records->sequence_ns, record->time_ns);
    return record;
}

NOINLINE static bool chain_stages(struct records *records, struct error *error)
{
    struct part_reader *reader = &records->reader;
    if (!parts_plan(&records->parts, &reader->member, reader->cancel, error) ||
        !part_reader_advance(reader, error))
        return false;
    /* A trace counts as a scan only if no part of it was recorded. */
    for (size_t at = 0; reader->origin.is_captured && at < records->parts.planned; at++)
        if (!records->parts.all[at].is_scan && records->parts.planned > 1)
            strcpy(reader->origin.format, RECORDED_FORMAT);
    struct record_source *stage = &records->sequence;
    stage->next = next_in_sequence;
    if (records->parts.arrangement == MERGED) {
        if (!(records->merger = merger_create(reader, error)))
            return false;
        stage = merger_source(records->merger);
    }
    if (reader->origin.has_events)
        stage = event_filter_begin(&records->filter, stage);
    if (reader->origin.has_whole_seconds)
        stage = tick_spreader_begin(&records->spreader, stage);
    records->last_stage = stage;
    return true;
}

NOINLINE static void fail_nothing_chosen(const struct records *records, struct error *error)
{
    const struct volumes *volumes = &records->volumes;
    json_t *names = volumes_sample_names(volumes);
    size_t at = 0;
    while (at < volumes->count && !volumes->all[at]->is_chosen)
        at++;
    if (volumes->count == 0)
        error_set(error, ERROR_INPUT, "the trace holds no requests");
    else if (at == volumes->count)
        error_set(error, ERROR_INPUT,
                  "trace.volumes: it names none of the trace's volumes, which are %s",
                  names ? json_string_value(names) : "");
    else
        error_set(error, ERROR_INPUT,
                  "trace.start: no chosen request comes so late, in a trace that spans %s",
                  quantity_rounded((double)(records->latest_ns - records->first_ns), DIMENSION_TIME)
                      .text);
    json_decref(names);
}

/* A volume's requests are those that a run would count. */
static bool is_counted(const struct records *records, const struct record *record)
{
    return record->direction == TRIM ? whole_blocks_of(record, records->block_size) > 0
                                     : record->direction != FLUSH && !record->warms_up;
}

void records_note_joined(struct records *records)
{
    records->volumes.latest->requests--;
}

const struct record *records_next(struct records *records, struct error *error)
{
    if (!records->last_stage && !chain_stages(records, error))
        return NULL;
    struct record_source *stage = records->last_stage;
    for (struct record *record;
         (record = stage == &records->sequence ? next_in_sequence(stage, error)
                                               : stage->next(stage, error));) {
        records->latest = record;
        records->first_ns = records->seen++ ? records->first_ns : record->time_ns;
        if (record->time_ns > records->first_ns &&
            record->time_ns - records->first_ns > LONGEST_TRACE_NS) {
            record->time_ns = records->latest_ns;
            records->absurd_times++;
        }
        records->latest_ns = max_u64(records->latest_ns, record->time_ns);
        struct volume *volume = volume_of(&records->volumes, record, error);
        if (!volume) {
            records_fail(records, error);
            return NULL;
        }
        if (volume->is_chosen &&
            (records->latest_ns - records->first_ns >= (uint64_t)records->options.start_ns ||
             record->warms_up)) {
            record->volume_name = volume->given_name;
            volume->is_read = true;
            volume->requests += is_counted(records, record);
            volume->bytes[record->direction] += record->warms_up ? 0 : record->bytes;
            records->given++;
            return record;
        }
    }
    if (records->given == 0 && !error->kind)
        fail_nothing_chosen(records, error);
    return NULL;
}

const char *records_volume_name(const struct records *records, size_t number)
{
    for (size_t at = 0; at < records->volumes.count; at++)
        if (records->volumes.all[at]->is_read && number-- == 0)
            return records->volumes.all[at]->name;
    return "";
}

const struct trace_origin *records_origin(const struct records *records)
{
    return &records->reader.origin;
}

double records_progress(const struct records *records)
{
    return part_reader_progress(&records->reader) *
           (records->merger ? merger_progress(records->merger) : 1);
}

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
    json_append_count(warnings, reader->left_out + (open ? open->dialect.layout.left_out : 0),
                      "{line has|lines have} no operation, or one that is no read, write, trim or "
                      "flush, and {was|were} left out");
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

json_t *records_describe(const struct records *records, json_t *warnings)
{
    describe_reading(records, warnings);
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

json_t *records_volumes(const struct records *records)
{
    return volumes_describe(&records->volumes);
}
