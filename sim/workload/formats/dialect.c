#include "workload/formats/dialect.h"

#include "workload/formats/diagnosis.h"
#include "workload/formats/evidence.h"
#include "workload/formats/fiu.h"
#include "workload/formats/header.h"
#include "workload/formats/scan.h"
#include "workload/formats/table.h"

#include <ctype.h>
#include <xxhash.h>

enum { SCORED_LINES = 64 };

static const char *format_name(size_t at)
{
    return trace_format_at(at) ? trace_format_at(at)->name : NULL;
}

#define FIELD(name) offsetof(struct format_options, name)
const struct hiods_option format_options[] = {
    {"trace.format", HIODS_CHOICE, FIELD(format), .choice = format_name,
     .help = "The format of a text trace. If null, it is detected."},
    {"trace.columns", HIODS_TEXT, FIELD(columns),
     .help = "Read the trace as a table with these columns, such as `time_us,op,offset,bytes`."},
    {"trace.operations", HIODS_TEXT, FIELD(operations),
     .help =
         "The values in a table's column of operations, such as `read=0,4 write=1,5 trim=unmap*`. "
         "Lines with any other value are left out, and counted."},
    {"trace.time_unit", HIODS_CHOICE, FIELD(time_unit), .choices = time_unit_names,
     .help = "The unit of a text trace's times. If null: that of its header or format, or what its "
             "values show."},
    {"trace.skip_bad_lines", HIODS_BOOLEAN, FIELD(skip_bad_lines), "false",
     .help = "Count a malformed line in a warning, and go on."},
    {0},
};

static bool parse_cells(struct dialect *dialect, struct line line, struct record *record,
                        struct error *error)
{
    /* A quote in FIU's own form is part of a process's name, and its lines need no cutting. */
    bool is_plain = (dialect->format == &fiu_format && dialect->cutter.delimiter == ' ' &&
                     !dialect->cutter.numbered && *line.text != '"') ||
                    dialect->format->cuts_own_cells;
    record->is_request = true;
    return dialect->format->parse(is_plain ? line : cutter_cut(&dialect->cutter, line),
                                  &dialect->layout, record, error);
}

static uint64_t hash_of(struct line line)
{
    return XXH3_64bits(line.text, (size_t)(line.end - line.text));
}

static bool excuse(const struct dialect *dialect, struct line line, struct record *record,
                   struct error *error)
{
    if (hash_of(line) != dialect->header_hash && (record->number > 0 || !is_heading(line)))
        return false;
    error->kind = ERROR_NONE;
    record->is_request = false;
    return true;
}

/* A format with its own parser has read its times in its own unit. */
static void rescale(const struct dialect *dialect, struct record *record)
{
    __uint128_t time_ns =
        (__uint128_t)record->time_ns * dialect->layout.time_unit_ns / dialect->format->time_unit_ns;
    record->time_ns = time_ns > UINT64_MAX ? UINT64_MAX : (uint64_t)time_ns;
}

bool dialect_parse(struct dialect *dialect, struct line line, struct record *record,
                   struct error *error)
{
    uint64_t own_unit_ns = dialect->format->time_unit_ns;
    if (((*line.text < '0' || *line.text > '9') && is_remark(line)) ||
        (record->number == 0 && dialect->header_hash && hash_of(line) == dialect->header_hash)) {
        record->is_request = false;
        return !dialect->format->check_remark || dialect->format->check_remark(line, error);
    }
    if (!parse_cells(dialect, line, record, error))
        return excuse(dialect, line, record, error);
    if (own_unit_ns && own_unit_ns != dialect->layout.time_unit_ns)
        rescale(dialect, record);
    return true;
}

/* A reading is one way to read the preview. */
struct reading {
    const struct trace_format *format;
    const char *columns;
    char delimiter;
    bool numbered;
    size_t points; /* A request counts two, and any other line that the format knows counts one. */
    int standing;  /* Breaks a tie in points. */
};

/* Besides blanks, these may stand between cells. */
#define MARKS ",;\t|"

struct detection {
    struct dialect *dialect;
    const struct format_options *options;
    struct fingerprint *digests;
    struct header header;
    char delimiters[sizeof " " MARKS]; /* Only these are worth a trial. */
    struct error doubt; /* Why a format that read the lines may not be the right one. */
};

static uint64_t users_unit_ns(const struct format_options *options)
{
    return options->time_unit == UNSET ? 0 : time_units_ns[options->time_unit];
}

static bool take_users_operations(const struct detection *detection, struct layout *layout,
                                  struct error *error)
{
    const char *list = detection->options->operations;
    layout->has_users_operations = list != NULL;
    return !list || layout_list_operations(layout, list, error) ||
           fail_within(error, "trace.operations");
}

static bool adopt(struct detection *detection, const struct reading *reading, struct error *error)
{
    struct dialect *dialect = detection->dialect;
    const struct trace_format *format = reading->format;
    dialect->format = reading->columns ? &any_table_format : format;
    dialect->known_as = format;
    dialect->cutter.delimiter = reading->delimiter;
    dialect->cutter.numbered = reading->numbered;
    dialect->layout = (struct layout){.decimal_mark = '.',
                                      .time_unit_ns = users_unit_ns(detection->options),
                                      .has_content = format->has_content,
                                      .may_end_early = format == &any_table_format};
    if (!reading->columns)
        return true;
    return (layout_name_columns(&dialect->layout, reading->columns, error) ||
            fail_within(error, "trace.columns")) &&
           (!format->operations ||
            layout_list_operations(&dialect->layout, format->operations, error)) &&
           take_users_operations(detection, &dialect->layout, error);
}

/* Returns false if the values are implausible for the format. */
static bool examine(struct detection *detection, const struct trace_format *format,
                    struct error *doubt)
{
    struct layout *layout = &detection->dialect->layout;
    const struct preview *preview = &detection->dialect->preview;
    if (layout->count > 0)
        settle_spelling(layout, preview);
    if (format->fits && !format->fits(layout, preview, doubt))
        return false;
    const char *absurdity = format->columns ? absurdity_of(layout, preview) : NULL;
    return !absurdity || fail_input(doubt,
                                    "its lines have the shape of %s (%s), but %s; name the columns "
                                    "with trace.columns, or insist with trace.format=%s",
                                    format->name, format->usage, absurdity, format->name);
}

static size_t count_points(struct detection *detection, bool with_headings)
{
    struct dialect *dialect = detection->dialect;
    const struct preview *preview = &dialect->preview;
    struct record record = {.digests = detection->digests};
    size_t points = 0, headings = with_headings ? preview->heading_count : 0;
    for (size_t at = 0; at < headings + min_u64(preview->count, SCORED_LINES); at++) {
        struct line line = at < headings ? preview->headings[at] : preview->lines[at - headings];
        struct error ignored;
        ignored.kind = ERROR_NONE;
        if (*line.text != '#' && parse_cells(dialect, line, &record, &ignored))
            points += record.is_request ? 2 : !is_heading(line) || dialect->format->has_one_clock;
    }
    return points;
}

/* Returns 2 if the rows' first cells count up by one from 0 or 1, and 1 if they are any whole
 * numbers, as a table's index is once it has been filtered or sorted. */
static int index_evidence(const struct preview *preview)
{
    uint64_t previous = 0;
    bool counts = true, varies = true;
    preview->cutter->numbered = false;
    for (size_t row = 0; row < min_u64(preview->count, SCORED_LINES); row++) {
        struct line cell = cell_at(cutter_cut(preview->cutter, preview->lines[row]), 0);
        uint64_t value;
        if (!scan_number(&cell.text, cell.end, &value))
            return 0;
        counts &= row > 0 ? value == previous + 1 : value <= 1;
        varies &= row == 0 || value != previous;
        previous = value;
    }
    return preview->count == 0 ? 0 : counts ? 2 : varies;
}

/* A header that names only some of the columns can still rule a format out. */
static bool agrees_with_header(const struct detection *detection)
{
    const struct layout *named = &detection->header.layout, *layout = &detection->dialect->layout;
    size_t shift = named->count == layout->count + 1 && detection->dialect->cutter.numbered;
    for (size_t at = 0; named->count == layout->count + shift && at < layout->count; at++)
        if (named->columns[at + shift].role <= LENGTH &&
            named->columns[at + shift].role != layout->columns[at].role)
            return false;
    return true;
}

static void score(struct detection *detection, struct reading *reading, bool is_forced)
{
    struct dialect *dialect = detection->dialect;
    struct error doubt = {0};
    dialect->cutter.delimiter = reading->delimiter;
    int index = reading->numbered ? index_evidence(&dialect->preview) : 0;
    if ((reading->numbered && index == 0) || !adopt(detection, reading, &doubt) ||
        (!is_forced && !agrees_with_header(detection)))
        return;
    /* A first, lenient look spares the formats that are out of the question a closer one. */
    struct column *time = layout_column(&dialect->layout, TIME);
    dialect->layout.allows_more_cells = true;
    dialect->layout.most_digits = INT16_MAX;
    if (time)
        time->unit = 1;
    if (count_points(detection, !reading->columns) == 0 && reading->delimiter != ';')
        return;
    adopt(detection, reading, &doubt);
    bool fits = examine(detection, reading->format, &doubt) || is_forced;
    dialect->layout.most_digits = INT16_MAX;
    size_t points = count_points(detection, !reading->columns);
    if (points > 0 && doubt.kind && !is_forced)
        detection->doubt = doubt;
    reading->points = fits ? points : 0;
    /* FIU's parser would take an index for part of a process's name. */
    bool is_fiu = reading->format == &fiu_format;
    reading->standing = 2 * (!reading->numbered ? 1
                             : is_fiu || (index == 2 && dialect->preview.count > 1 &&
                                          !reading->format->has_one_clock)
                                 ? 2
                                 : 0) +
                        (is_fiu && !reading->columns);
}

static void list_delimiters(struct detection *detection, struct line start)
{
    char *next = detection->delimiters;
    *next++ = ' ';
    for (const char *mark = MARKS; *mark; mark++)
        if (memchr(start.text, *mark, (size_t)(start.end - start.text)))
            *next++ = *mark;
    *next = '\0';
}

static void try_format(struct detection *detection, const struct trace_format *format,
                       const char *columns, bool is_forced, struct reading *best,
                       const struct trace_format **rival)
{
    size_t count = strlen(detection->delimiters);
    for (size_t way = 0; way < 2 * count; way++) {
        struct reading reading = {format, columns, detection->delimiters[way % count],
                                  .numbered = way >= count};
        score(detection, &reading, is_forced);
        bool ties = reading.points == best->points && reading.points > 0;
        if (reading.points > best->points || (ties && reading.standing > best->standing)) {
            *best = reading;
            *rival = NULL;
        } else if (ties && reading.standing == best->standing && format != best->format) {
            *rival = format;
        }
    }
}

static bool finish(struct detection *detection, struct error *error)
{
    struct dialect *dialect = detection->dialect;
    struct layout *layout = &dialect->layout;
    uint64_t unit_ns = users_unit_ns(detection->options);
    layout->left_out = (struct left_out){0};
    layout->clock_ns = 0;
    if (layout->count == 0) {
        layout->time_unit_ns =
            unit_ns && dialect->format->time_unit_ns ? unit_ns : dialect->format->time_unit_ns;
        return true;
    }
    if (unit_ns)
        layout_column(layout, TIME)->unit = unit_ns;
    return settle_units(layout, &dialect->preview, error);
}

/* Says whether the table is FIU's in its own order, which its own parser reads faster and with
 * spaces in names. */
static bool is_plain_fiu(const struct layout *layout)
{
    struct layout fiu = {0};
    layout_name_columns(&fiu, FIU_COLUMNS, &(struct error){0});
    for (size_t at = 0; at < fiu.count; at++)
        if (fiu.columns[at].role != PROCESS && (fiu.columns[at].role != layout->columns[at].role ||
                                                fiu.columns[at].unit != layout->columns[at].unit))
            return false;
    return layout->count == fiu.count;
}

static bool follow_header(struct detection *detection, struct error *error)
{
    struct dialect *dialect = detection->dialect;
    struct header *header = &detection->header;
    const struct preview *preview = &dialect->preview;
    adopt(detection, &(struct reading){header->format, .delimiter = header->delimiter}, error);
    /* R and to_string() give the index column no name. */
    if (preview->count > 0 && !header->layout.allows_more_cells &&
        count_fields(cutter_cut(&dialect->cutter, preview->lines[0])) == header->layout.count + 1 &&
        index_evidence(preview) > 0)
        dialect->cutter.numbered = true;
    if (!take_users_operations(detection, &header->layout, error) ||
        !header_settle_operations(header, preview, error))
        return false;
    uint64_t named_unit_ns = header->named_time_unit_ns;
    dialect->format = &any_table_format;
    dialect->layout = header->layout;
    dialect->layout.may_end_early = true;
    dialect->layout.time_unit_ns =
        users_unit_ns(detection->options) ? users_unit_ns(detection->options) : named_unit_ns;
    examine(detection, header->format, &(struct error){0});
    dialect->layout.allows_more_cells = header->layout.allows_more_cells;
    if (named_unit_ns)
        layout_column(&dialect->layout, TIME)->unit = named_unit_ns;
    return finish(detection, error);
}

static const struct trace_format *claimant_of(const struct preview *preview)
{
    const struct trace_format *format;
    for (size_t at = 0; (format = trace_format_at(at)); at++)
        if (format->claims && format->claims(preview))
            break;
    return format;
}

bool dialect_detect(struct dialect *dialect, const struct format_options *options,
                    struct line start, bool is_all, struct fingerprint *digests, uint64_t *line,
                    struct error *error)
{
    struct detection detection = {dialect, options, .digests = digests};
    struct header *header = &detection.header;
    preview_take(&dialect->preview, &dialect->cutter, start, is_all);
    header_find(header, &dialect->preview);
    list_delimiters(&detection, start);
    dialect->header_hash = header->line.text ? hash_of(header->line) : 0;
    dialect->is_foreign = false;
    *line = 0;
    if (options->operations &&
        !operation_list_parse(&dialect->layout.operations, options->operations, error))
        return fail_within(error, "trace.operations");

    const struct trace_format *rival = NULL,
                              *forced = options->columns ? &any_table_format
                                        : options->format != UNSET
                                            ? trace_format_at((size_t)options->format)
                                            : claimant_of(&dialect->preview);
    bool has_header = header->line.text && !header->lacks;
    if (!forced && has_header && header->format == &fiu_format && is_plain_fiu(&header->layout))
        forced = &fiu_format;
    else if (has_header && (!forced || (forced == header->format && forced->header)))
        return follow_header(&detection, error);

    const char *columns = options->columns ? options->columns : forced ? forced->columns : NULL;
    struct reading best = {forced ? forced : &fiu_format, columns,
                           .delimiter = likeliest_delimiter(&dialect->preview)};
    if (forced && !adopt(&detection, &best, error))
        return false;
    for (size_t at = 0; forced ? at == 0 : trace_format_at(at) != NULL; at++) {
        const struct trace_format *format = forced ? forced : trace_format_at(at);
        try_format(&detection, format, forced ? columns : format->columns, forced != NULL, &best,
                   &rival);
        if (format == &fiu_format)
            try_format(&detection, format, FIU_COLUMNS, forced != NULL, &best, &rival);
        /* Nothing else has lines that end in FIU's digests, so the other formats need no trial. */
        if (best.format == &fiu_format && best.points >= (size_t)2 * SCORED_LINES)
            break;
    }
    if (rival)
        return fail_input(error, "its first lines could be %s or %s; say which with trace.format",
                          best.format->name, rival->name);
    if (best.points == 0 && detection.doubt.kind)
        return fail_input(error, "%s", detection.doubt.message);
    if (best.points == 0 && !forced && (dialect->preview.first_number > 0 || is_binary(start))) {
        dialect->is_foreign = true;
        return diagnose(&dialect->preview, start, header, digests, line, error);
    }
    adopt(&detection, &best, error);
    examine(&detection, best.format, &(struct error){0});
    return finish(&detection, error);
}
