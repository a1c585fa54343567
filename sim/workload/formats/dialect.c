#include "workload/formats/dialect.h"

#include "workload/formats/scan.h"

#include <ctype.h>

enum { SAMPLE_LINES = 64 };

#define TABLE(name, map)                                                                           \
    &(const struct trace_format)                                                                   \
    {                                                                                              \
        name, table_parse, .columns = (map)                                                        \
    }
static const struct trace_format *const formats[] = {
    &fiu_format,
    &simdedup_format,
    TABLE("msr", "time_100ns,volume,volume,op,offset,bytes,skip"),
    TABLE("spc", "volume,sector,bytes,op,time_s"),
    TABLE("alibaba", "volume,op,offset,bytes,time_us"),
    TABLE("tencent", "time_s,sector,sectors,op_write_1,volume"),
    TABLE("disksim", "time_ns,volume,sector,sectors,op_write_0"),
    &blkparse_format,
    &fio_format,
};
static const struct trace_format users_table = {"table", .parse = table_parse};

static const char *format_name(size_t at)
{
    return at < COUNT_OF(formats) ? formats[at]->name : NULL;
}

#define FIELD(name) offsetof(struct format_options, name)
const struct option format_options[] = {
    {"trace.format", OPTION_CHOICE, FIELD(format), .choice = format_name,
     .help = "The format of a text trace. If null, it is detected."},
    {"trace.columns", OPTION_TEXT, FIELD(columns),
     .help = "Read the trace as a table with these columns, such as `time_us,op,offset,bytes`."},
    {"trace.skip_bad_lines", OPTION_BOOLEAN, FIELD(skip_bad_lines), "false",
     .help = "Count a malformed line in a warning, and go on."},
    {0},
};

/* Takes off quotes, and joins the cells with spaces. Blanks within a cell become "_", and an empty
 * cell "-", unless only empty ones follow. */
static struct line rewrite(struct dialect *dialect, struct line line)
{
    char *out = dialect->cells, *last = out;
    for (const char *at = line.text; at < line.end; at += at < line.end) {
        char *cell = out, *filled = out;
        bool quoted = false;
        for (at = skip_blanks(at); at < line.end; at++) {
            if (!quoted && (dialect->delimiter == ' ' ? is_blank(*at) : *at == dialect->delimiter))
                break;
            quoted ^= *at == '"';
            if (*at != '"')
                *out++ = (char)(is_blank(*at) ? '_' : *at);
            filled = is_blank(*at) || *at == '"' ? filled : out;
        }
        out = filled;
        last = out > cell ? out : last;
        if (out == cell)
            *out++ = '-';
        *out++ = ' ';
    }
    *last = '\n';
    return (struct line){dialect->cells, last};
}

/* Such as #N/A or #DIV/0!, which stand where a number should and are no comment. */
static bool is_spreadsheet_error(const char *at)
{
    size_t length = strspn(at + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0");
    return strncmp(at, "#N/A", 4) == 0 ||
           (length > 0 && (at[1 + length] == '!' || at[1 + length] == '?'));
}

static bool is_remark(struct line line)
{
    const char *at = line.text;
    while (at < line.end && strchr(" \t\r,;\"\x1a", *at)) /* and NUL */
        at++;
    return at == line.end || (*at == '#' && !is_spreadsheet_error(at)) || *at == '%' ||
           (at[0] == '/' && at[1] == '/');
}

/* Words, where a damaged request would be mostly digits, and would begin with one. */
static bool is_heading(struct line line)
{
    ptrdiff_t digits = 0, letters = 0;
    for (const char *at = line.text; at < line.end; at++) {
        digits += isdigit((unsigned char)*at) != 0;
        letters += isalpha((unsigned char)*at) != 0;
    }
    return 2 * digits <= letters && !isdigit((unsigned char)line.text[strspn(line.text, " \t\"")]);
}

static bool parse_cells(struct dialect *dialect, struct line line, struct record *record,
                        struct error *error)
{
    if (dialect->delimiter != ' ' ||
        (dialect->format != &fiu_format &&
         memchr(line.text, '"', (size_t)(line.end - line.text))) ||
        *line.text == '"')
        line = rewrite(dialect, line);
    if (dialect->numbered) {
        line.text = skip_blanks(line.text);
        scan_field(&line.text, line.end);
    }
    record->is_request = true;
    return dialect->format->parse(line, &dialect->columns, record, error);
}

bool dialect_parse(struct dialect *dialect, struct line line, struct record *record,
                   struct error *error)
{
    if ((*line.text >= '0' && *line.text <= '9') || !is_remark(line)) {
        if (parse_cells(dialect, line, record, error))
            return true;
        if (record->number > 0 || !is_heading(line))
            return false;
        error->kind = ERROR_NONE;
    }
    record->is_request = false;
    return true;
}

/* Whether the line's first cell is `number`; for the first row, which is 0 or 1, it is set. */
static bool bears_number(struct line line, uint64_t rows_before, uint64_t *number)
{
    const char *at = line.text + strspn(line.text, " \t\"");
    uint64_t value = 0;
    for (; at < line.end && isdigit((unsigned char)*at); at++)
        value = 10 * value + (uint64_t)(*at - '0');
    bool follows = rows_before > 0 ? value == *number + 1 : value <= 1;
    *number = value;
    return follows;
}

/* A request that the dialect can read counts two, and any other line that it knows counts one. */
static size_t score(struct dialect *dialect, struct line start, bool is_all,
                    struct fingerprint *digests)
{
    struct record record = {.digests = digests};
    size_t points = 0, lines = 0;
    uint64_t number = 0, rows = 0;
    for (const char *at = start.text, *newline; at < start.end && lines < SAMPLE_LINES;
         at = newline + 1) {
        newline = memchr(at, '\n', (size_t)(start.end - at));
        if (!newline && !is_all)
            break;
        newline = newline ? newline : start.end;
        struct line line = {at, newline - (newline > at && newline[-1] == '\r')};
        if (is_remark(line))
            continue;
        lines++;
        struct error ignored;
        ignored.kind = ERROR_NONE;
        if (!parse_cells(dialect, line, &record, &ignored))
            continue;
        if (dialect->numbered && !bears_number(line, rows++, &number))
            return 0;
        points += record.is_request ? 2 : !is_heading(line) || dialect->format == &fio_format;
    }
    return points;
}

static bool adopt(struct dialect *dialect, const struct trace_format *format, const char *users,
                  struct error *error)
{
    const char *map = format == &users_table ? users : format->columns;
    dialect->format = format;
    dialect->columns =
        (struct columns){.time_unit = format->time_unit, .has_content = format->has_content};
    return !map || columns_read(&dialect->columns, map, error) ||
           fail_within(error, "trace.columns");
}

/* Guesses the delimiter of a file that no format can read, so that the error can name one field. */
static char likeliest_delimiter(struct line start)
{
    size_t length = min_u64((size_t)(start.end - start.text), 256);
    return (char)(memchr(start.text, ';', length)   ? ';'
                  : memchr(start.text, ',', length) ? ','
                                                    : ' ');
}

bool dialect_detect(struct dialect *dialect, const struct format_options *options,
                    struct line start, bool is_all, struct fingerprint *digests,
                    struct error *error)
{
    const struct trace_format *forced = options->columns           ? &users_table
                                        : options->format != UNSET ? formats[options->format]
                                                                   : NULL;
    const struct trace_format *best = forced ? forced : &fiu_format, *rival = NULL;
    char delimiter = likeliest_delimiter(start);
    bool numbered = false;
    size_t most = 0;
    for (size_t at = 0; at < (forced ? 1 : COUNT_OF(formats)); at++) {
        if (!adopt(dialect, forced ? forced : formats[at], options->columns, error))
            return false;
        /* Numbered rows are tried first: FIU would take the extra field for part of a name. */
        for (size_t way = 0; way < 6; way++) {
            dialect->delimiter = " ,;"[way % 3];
            dialect->numbered = way < 3;
            size_t points = score(dialect, start, is_all, digests);
            bool ties = points == most && most > 0 && best != dialect->format;
            if (points > most || (ties && numbered && !dialect->numbered)) {
                most = points;
                best = dialect->format;
                delimiter = dialect->delimiter;
                numbered = dialect->numbered;
                rival = NULL;
            } else if (ties && numbered == dialect->numbered) {
                rival = dialect->format;
            }
        }
    }
    if (rival)
        return fail_input(error, "its first lines could be %s or %s; say which with trace.format",
                          best->name, rival->name);
    dialect->delimiter = delimiter;
    dialect->numbered = numbered;
    dialect->is_guess = most == 0 && !forced;
    return adopt(dialect, best, options->columns, error);
}
