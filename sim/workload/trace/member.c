#include "workload/trace/member.h"

#include "workload/formats/table.h"

#include <inttypes.h>
#include <string.h>

static const char FILES_VOLUME[] = "files";

static bool begin_text(struct member *member, struct error *error)
{
    struct dialect *dialect = &member->dialect;
    if (!input_begin_text(&member->input, error))
        return false;
    if (!dialect_detect(dialect, &member->options, input_ahead(&member->input), member->input.ended,
                        member->digests, &member->record.line, error)) {
        member->is_foreign = dialect->is_foreign;
        return false;
    }
    struct trace_origin *origin = &member->origin;
    *origin = (struct trace_origin){
        .has_content = dialect->layout.has_content,
        .has_events = dialect->format->has_events,
        .has_one_clock = dialect->format->has_one_clock,
        .has_whole_seconds = dialect->layout.has_whole_seconds,
        .is_in_completion_order = dialect->known_as->is_in_completion_order,
        .may_name_files = dialect->known_as->names_files || dialect->known_as == &any_table_format};
    member->names_files = layout_column(&dialect->layout, FILE_NAME) != NULL;
    member->has_counts = layout_column(&dialect->layout, COUNT) != NULL;
    snprintf(origin->format, sizeof origin->format, "%s", dialect->known_as->name);
    snprintf(origin->time_unit, sizeof origin->time_unit, "%s",
             time_unit_name(dialect->layout.time_unit_ns));
    return true;
}

static bool fail_empty(struct member *member, struct error *error)
{
    uint64_t lines = member->input.line_number;
    member->is_empty = true;
    member->record.line = 0;
    if (member->binary.was_cut || member->blktrace.was_cut)
        return fail_input(error, "the trace is cut short before its first request");
    if (member->kind != MEMBER_TEXT)
        return fail_input(error, "the trace holds no requests");
    if (lines == 0)
        return fail_input(error, "the trace is empty");
    if (member->dialect.layout.left_out.unlisted > 0)
        return fail_input(error, "trace.operations lists none of its operations, such as \"%s\"",
                          member->dialect.layout.left_out.first_unlisted);
    if (member->bad_lines > 0 || member->dialect.preview.count > 0)
        return fail_input(error,
                          "none of its %" PRIu64
                          " lines is a request, read as %s; set trace.format or trace.columns if "
                          "that is not its format",
                          lines, member->origin.format);
    return fail_input(error, "the trace holds no requests, only headings, comments or blank lines");
}

void member_release(struct member *member)
{
    file_placer_release(&member->placer);
    json_decref(member->reports);
}

bool member_begin(struct member *member, struct container *container, struct error *error)
{
    member->record = (struct record){.digests = member->digests, .sizes = member->sizes};
    member->requests = member->bad_lines = member->repeats = member->repeats_left = 0;
    member->placer.bytes_left = 0;
    member->names_files = member->has_counts = false;
    member->dialect.layout.left_out = (struct left_out){0};
    member->is_foreign = member->is_empty = false;
    *member->dialect.layout.assumed = '\0';
    member->blktrace = (struct blktrace_reader){0};
    member->binary.was_cut = false;
    member->origin = (struct trace_origin){0};
    if (!input_begin(&member->input, container, error))
        return false;
    struct line start = input_ahead(&member->input);
    if (is_binary_trace_but_for_magic(start))
        return fail_input(error, "the binary trace is damaged in its first word");
    member->kind = is_binary_trace(start) ? MEMBER_BINARY
                   : is_blktrace(start)   ? MEMBER_BLKTRACE
                                          : MEMBER_TEXT;
    if (member->kind == MEMBER_BLKTRACE)
        member->origin =
            (struct trace_origin){"blktrace", "ns", .has_events = true, .has_one_clock = true};
    else if (member->kind == MEMBER_BINARY
                 ? !binary_begin(&member->binary, &member->input, &member->origin, error)
                 : !begin_text(member, error))
        return false;
    return member_next(member, error) || (!error->kind && fail_empty(member, error));
}

static bool fail_line(struct line line, struct error *error)
{
    struct error cause = *error;
    error->kind = ERROR_NONE;
    return fail_input(error, "%.500s. The line is \"%s\"; mend it, or set trace.skip_bad_lines",
                      cause.message, excerpt_of(line, 100).text);
}

static bool next_line(struct member *member, struct error *error)
{
    struct line line;
    member->record.number = member->requests;
    while (input_line(&member->input, &line, error)) {
        if (dialect_parse(&member->dialect, line, &member->record, error)) {
            if (member->record.is_request)
                return true;
        } else if (member->options.skip_bad_lines) {
            member->bad_lines++;
            error->kind = ERROR_NONE;
        } else {
            return fail_line(line, error);
        }
    }
    return false;
}

/* Gives the latest line's request again, or else the next line's. */
static bool next_repeat(struct member *member, struct error *error)
{
    if (member->repeats_left > 0) {
        member->repeats_left--;
        member->repeats++;
        member->record = member->line_record;
        return true;
    }
    member->record.digests = member->digests;
    if (!next_line(member, error))
        return false;
    member->line_record = member->record;
    member->repeats_left = max_u64(member->record.count, 1) - 1;
    return true;
}

static bool next_of_counts_or_files(struct member *member, struct error *error)
{
    struct record *record = &member->record;
    if (member->placer.bytes_left == 0 && !next_repeat(member, error))
        return false;
    if (!member->names_files)
        return true;
    const struct record *piece =
        member->placer.bytes_left > 0
            ? file_placer_continue(&member->placer, error)
            : file_placer_begin(&member->placer, record, record->file ^ record->volume, error);
    if (piece)
        *record = *piece;
    if (record->volume == 0 && record->volume_name.text == record->volume_name.end)
        record->volume_name = (struct line){FILES_VOLUME, strchr(FILES_VOLUME, '\0')};
    return piece != NULL;
}

static void keep_reports(struct member *member)
{
    if (!member->reports)
        member->reports = json_array();
    json_array_extend(member->reports, member->binary.reports);
    json_decref(member->binary.reports);
    member->binary.reports = NULL;
}

bool member_next(struct member *member, struct error *error)
{
    bool more = member->names_files || member->has_counts ? next_of_counts_or_files(member, error)
                : member->kind == MEMBER_TEXT             ? next_line(member, error)
                : member->kind == MEMBER_BINARY
                    ? binary_next(&member->binary, &member->input, &member->record, error)
                    : blktrace_next(&member->blktrace, &member->input, &member->record, error);
    member->record.line = member->input.line_number;
    member->requests += more;
    if (!more && member->binary.reports)
        keep_reports(member);
    return more;
}
