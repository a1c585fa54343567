#include "workload/trace/records_state.h"

#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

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

struct records *records_open(struct trace_files files, const struct config *config,
                             const atomic_bool *cancel, struct error *error)
{
    struct records *records = memory_alloc(1, sizeof *records, error);
    if (!records)
        return NULL;
    config_read(config, records_options, &records->options);
    config_read(config, format_options, &records->reader.member.options);
    records->block_size = (uint64_t)config_general(config).block_size;
    records->asks_for_content = config_is_typed(config, "workload.content");
    records->asks_for_sizes = config_has_typed(config, "compression.");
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
    free(records->sorter);
    file_placer_release(&records->placer);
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

static bool chain_stages(struct records *records, struct error *error)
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
    if (reader->origin.is_in_completion_order) {
        if (!(records->sorter = memory_alloc(1, sizeof *records->sorter, error)))
            return false;
        stage = arrival_sorter_begin(records->sorter, stage);
    }
    records->volumes.takes_any_number = reader->origin.may_name_files;
    if (reader->origin.has_events)
        stage = event_filter_begin(&records->filter, stage);
    if (reader->origin.has_whole_seconds)
        stage = tick_spreader_begin(&records->spreader, stage);
    records->last_stage = stage;
    return true;
}

static void fail_nothing_chosen(const struct records *records, struct error *error)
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

static void begin_reading(struct records *records, struct volume *volume)
{
    volume->is_read = true;
    volume->is_placed = ++records->read_volumes >= MAX_VOLUMES && records->volumes.takes_any_number;
}

/* With no record, it gives the next piece of the last. */
static const struct record *place_file(struct records *records, const struct record *record,
                                       struct error *error)
{
    static const char name[] = OTHER_FILES_NAME;
    struct record *piece = record
                               ? file_placer_begin(&records->placer, record, record->volume, error)
                               : file_placer_continue(&records->placer, error);
    if (!piece) {
        records_fail(records, error);
        return NULL;
    }
    piece->volume = OTHER_FILES;
    piece->volume_name = (struct line){name, name + strlen(name)};
    return piece;
}

const struct record *records_next(struct records *records, struct error *error)
{
    if (records->placer.bytes_left > 0)
        return place_file(records, NULL, error);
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
            if (!volume->is_read)
                begin_reading(records, volume);
            bool counts = is_counted(records, record);
            volume->requests += counts;
            records->partial_trims += !counts && record->direction == TRIM;
            volume->bytes[record->direction] += record->warms_up ? 0 : record->bytes;
            records->given++;
            return volume->is_placed ? place_file(records, record, error) : record;
        }
    }
    if (records->given == 0 && !error->kind)
        fail_nothing_chosen(records, error);
    return NULL;
}

static const struct volume *volume_numbered(const struct records *records, size_t number)
{
    static const struct volume none;
    for (size_t at = 0; at < records->volumes.count; at++)
        if (records->volumes.all[at]->is_read && number-- == 0)
            return records->volumes.all[at];
    return &none;
}

const char *records_volume_name(const struct records *records, size_t number)
{
    return volume_numbered(records, number)->name;
}

uint64_t records_volume_number(const struct records *records, size_t number)
{
    return volume_numbered(records, number)->number;
}

const json_t *records_reports(const struct records *records)
{
    return records->reader.member.reports;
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

json_t *records_volumes(const struct records *records)
{
    return volumes_describe(&records->volumes);
}
