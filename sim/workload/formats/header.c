#include "workload/formats/header.h"

#include "workload/formats/scan.h"
#include "workload/formats/table.h"

#include <ctype.h>

enum { LONGEST_NAME = 48 };

/* Names are compared in lower case, with only their letters and digits. Where two columns could
 * have one of the needed roles, the earlier name here wins. */
static const struct meaning {
    struct column column;
    const char *names;
} meanings[] = {
    {{TIME, PLAIN, 0}, "timestamp ts arrival arrivaltime issuetime submittime starttime time t"},
    {{OPERATION, ZERO_WRITES, 0}, "isread read"},
    {{OPERATION, ONE_WRITES, 0}, "iswrite write"},
    {{OPERATION, PLAIN, 0},
     "op opcode operation optype rw rwbs readwrite writeorread readorwrite direction dir type cmd "
     "command action mode"},
    {{OPERATION, READ_BIT, 0}, "flags flag"},
    {{OFFSET, PLAIN, 1}, "byteoffset"},
    {{OFFSET, PLAIN, 0}, "offset address addr position pos"},
    {{OFFSET, PLAIN, SECTOR}, "lba lbn sector blkno lsn sectoroffset sectornumber"},
    {{OFFSET, PLAIN, 4096}, "block"},
    {{LENGTH, PLAIN, 1}, "bytes"},
    {{LENGTH, PLAIN, SECTOR}, "sectors bcount nrsector sectorcount"},
    {{LENGTH, PLAIN, 0}, "size length len bs"},
    {{LENGTH, PLAIN, 4096}, "blocks"},
    {{VOLUME, MAJOR, 0}, "major majordevicenumber"},
    {{VOLUME, MINOR, 0}, "minor minordevicenumber"},
    {{VOLUME, PLAIN, 0},
     "volume volumeid vol device deviceid devicenumber dev devno disk disknumber diskid lun asu "
     "hostname host file filename"},
    {{CONTENT, PLAIN, 0},
     "fingerprint hash md5 md5hash md5per4096bytes md5per512bytes sha1 sha256 digest digests"},
    {{PROCESS, PID, 0}, "pid processid"},
    {{PROCESS, PLAIN, 0}, "process processname comm"},
};

static const char prefixes[] = "io request req start starting first num number nr n";

static const struct unit {
    bool is_time;
    uint64_t size;
    const char *names;
} units[] = {
    {true, SECOND, "s sec secs second seconds"},
    {true, MILLISECOND, "ms msec msecs millis millisecond milliseconds"},
    {true, MICROSECOND, "us usec usecs micros microsecond microseconds"},
    {true, 100, "100ns filetime"},
    {true, 1, "ns nsec nsecs nanos nanosecond nanoseconds"},
    {false, 1, "b byte bytes"},
    {false, SECTOR, "sector sectors 512b 512bytes 512bytesblocks 512byteblocks 512bytesectors"},
    {false, KIB, "kb kib"},
    {false, 4096, "blocks pages 4k 4kb 4kib 4kblocks"},
    {false, MIB, "mb mib"},
};

/* A known format's header has these names, in any order. It gives the units that they leave out. */
static const char *const signatures[][2] = {
    {"msr", "hostname disknumber"},  {"systor", "iotype lun"},       {"spc", "asu lba"},
    {"cloudphysics", "version lbn"}, {"tencent", "iotype volumeid"}, {"disksim", "devno blkno"},
};

/* Steps through a list of words. Returns the next one's length, which is 0 at the end. */
static size_t next_word(const char **word, size_t length)
{
    *word += length + ((*word)[length] == ' ');
    return strcspn(*word, " ");
}

static bool has_word(const char *list, const char *word, size_t word_length)
{
    for (size_t length = 0; (length = next_word(&list, length));)
        if (length == word_length && strncmp(list, word, length) == 0)
            return true;
    return false;
}

static void compact(struct line cell, char *name)
{
    size_t length = 0;
    for (const unsigned char *at = (const unsigned char *)cell.text;
         at < (const unsigned char *)cell.end && length + 1 < LONGEST_NAME; at++)
        if (isalnum(*at) || *at == 0xb5 || *at == 0xbc) /* These end the two signs for micro. */
            name[length++] = (char)(*at < 0x80 ? tolower(*at) : 'u');
    name[length] = '\0';
}

static uint64_t unit_named(const char *name, enum role role)
{
    name += strncmp(name, "in", 2) == 0 ? 2 : 0;
    for (const struct unit *unit = units;
         role != OPERATION && role <= LENGTH && unit < units + COUNT_OF(units); unit++)
        if (unit->is_time == (role == TIME) && has_word(unit->names, name, strlen(name)))
            return unit->size;
    return 0;
}

/* Returns the name's rank from 1, or 0 if it means nothing. It may end with a unit. */
static size_t look_up(const char *name, struct column *column)
{
    size_t rank = 0;
    for (const struct meaning *meaning = meanings; meaning < meanings + COUNT_OF(meanings);
         meaning++) {
        const char *word = meaning->names;
        for (size_t length = 0; (length = next_word(&word, length));) {
            rank++;
            if (strncmp(name, word, length) != 0 ||
                (name[length] && !unit_named(name + length, meaning->column.role)) ||
                (name[length] && has_word("sectors blocks bytes ts", name, strlen(name))))
                continue;
            *column = meaning->column;
            column->unit = name[length] ? unit_named(name + length, column->role) : column->unit;
            return rank;
        }
    }
    return 0;
}

static size_t interpret(const char *name, struct column *column)
{
    *column = (struct column){.role = SKIP};
    size_t rank = look_up(name, column);
    const char *prefix = prefixes;
    for (size_t length = 0; rank == 0 && (length = next_word(&prefix, length));)
        rank = strncmp(name, prefix, length) == 0 && strlen(name) > length + 1
                   ? look_up(name + length, column)
                   : 0;
    return rank;
}

static struct line cut_heading(const struct preview *preview, struct line line)
{
    line.text += *line.text == '#';
    return cutter_cut(preview->cutter, line);
}

/* A row of units may follow the names. */
static void read_units_row(struct layout *layout, struct line cells)
{
    for (struct column *column = layout->columns; column < layout->columns + layout->count;
         column++) {
        char name[LONGEST_NAME];
        compact(scan_field(&cells.text, cells.end), name);
        column->unit =
            unit_named(name, column->role) ? unit_named(name, column->role) : column->unit;
    }
}

static const struct trace_format *format_named(const char *name)
{
    size_t at = 0;
    while (strcmp(trace_format_at(at)->name, name) != 0)
        at++;
    return trace_format_at(at);
}

static void take_defaults(struct header *header, const char *format_name, const char *columns)
{
    struct layout known = {0};
    header->format = format_named(format_name);
    layout_name_columns(&known, columns ? columns : header->format->columns, &(struct error){0});
    for (enum role role = TIME; role <= LENGTH; role++) {
        struct column *column = layout_column(&header->layout, role);
        column->unit = column->unit ? column->unit : layout_column(&known, role)->unit;
    }
}

static void recognise(struct header *header, const char *names)
{
    struct layout *layout = &header->layout;
    struct column *content = layout_column(layout, CONTENT);
    bool has_device = false;
    for (size_t at = 0; at < layout->count; at++)
        has_device |= layout->columns[at].style == MINOR;
    if (content && has_device) {
        content->style = DIGESTS;
        take_defaults(header, "fiu", "time_ns,sector,sectors,op");
        return;
    }
    for (size_t at = 0; at < COUNT_OF(signatures); at++) {
        const char *word = signatures[at][1];
        size_t length = next_word(&word, 0);
        while (length > 0 && has_word(names, word, length))
            length = next_word(&word, length);
        if (length == 0) {
            take_defaults(header, signatures[at][0], NULL);
            return;
        }
    }
}

/* Returns the column that a format's `header` gives to the name, or SKIP. */
static struct column column_in_header(const char *list, const char *name)
{
    struct column column = {.role = SKIP};
    for (size_t length = 0; (length = next_word(&list, length));)
        if (strcspn(list, "?=") == strlen(name) && strncmp(list, name, strlen(name)) == 0)
            column_named((struct line){strchr(list, '=') + 1, list + length}, &column);
    return column;
}

static bool has_needed_names(const char *list, const char *names)
{
    for (size_t length = 0; (length = next_word(&list, length));) {
        size_t name_length = strcspn(list, "?=");
        if (list[name_length] == '=' && !has_word(names, list, name_length))
            return false;
    }
    return true;
}

/* `names` are the compacted names of all the cells. */
static bool follow_known_header(struct header *header, struct line cells, const char *names)
{
    const struct trace_format *format;
    for (size_t at = 0; (format = trace_format_at(at)); at++)
        if (format->header && has_needed_names(format->header, names))
            break;
    if (!format)
        return false;
    struct layout *layout = &header->layout;
    for (size_t at = 0; at < layout->count; at++) {
        char name[LONGEST_NAME];
        compact(scan_field(&cells.text, cells.end), name);
        layout->columns[at] = column_in_header(format->header, name);
    }
    layout->has_content = false;
    header->format = format;
    return !format->operations ||
           layout_list_operations(layout, format->operations, &(struct error){0});
}

/* Returns how many of the needed roles the heading has columns for. */
static int read_names(struct header *header, const struct preview *preview, size_t heading)
{
    static const char *const roles[] = {"time", "operation", "address", "length"};
    struct layout *layout = &header->layout;
    struct line all_cells = cut_heading(preview, header->line), cells = all_cells;
    char names[MOST_COLUMNS * LONGEST_NAME + 1] = "", *name = names;
    size_t ranks[SKIP] = {0};
    while (cells.text < cells.end && layout->count < MOST_COLUMNS) {
        struct column column;
        compact(scan_field(&cells.text, cells.end), name);
        size_t rank = interpret(name, &column);
        name = *name ? stpcpy(name + strlen(name), " ") : name;
        bool is_single = column.role <= LENGTH || column.role == CONTENT;
        if (is_single && ranks[column.role] > rank)
            *layout_column(layout, column.role) = (struct column){.role = SKIP};
        if (is_single && ranks[column.role] > 0 && ranks[column.role] <= rank)
            column = (struct column){.role = SKIP};
        else if (is_single)
            ranks[column.role] = rank;
        layout->columns[layout->count++] = column;
    }
    layout->allows_more_cells = cells.text < cells.end;
    layout->has_content = ranks[CONTENT] > 0;
    if (follow_known_header(header, all_cells, names))
        return LENGTH + 2; /* That is more than any other heading has. */
    if (heading + 1 < preview->heading_count)
        read_units_row(layout, cut_heading(preview, preview->headings[heading + 1]));
    int found = 0;
    for (enum role role = TIME; role <= LENGTH; role++) {
        found += ranks[role] > 0;
        header->lacks = ranks[role] || header->lacks ? header->lacks : roles[role];
    }
    if (header->lacks)
        return found;
    header->named_time_unit_ns = layout_column(layout, TIME)->unit;
    recognise(header, names);
    return found;
}

/* A comment is a header only if the rows have as many cells as it has names. */
void header_find(struct header *header, const struct preview *preview)
{
    int most = 1;
    *header = (struct header){0};
    preview->cutter->numbered = false;
    for (size_t heading = preview->heading_count; heading-- > 0;) {
        for (const char *delimiter = ",;\t| "; *delimiter; delimiter++) {
            struct header tried = {preview->headings[heading], *delimiter,
                                   .format = &any_table_format};
            preview->cutter->delimiter = *delimiter;
            int found = read_names(&tried, preview, heading);
            size_t cells = preview->count
                               ? count_fields(cutter_cut(preview->cutter, preview->lines[0]))
                               : tried.layout.count;
            if (found > most && cells >= LENGTH &&
                (*tried.line.text != '#' || cells == tried.layout.count)) {
                most = found;
                *header = tried;
            }
        }
    }
}

static size_t count_operations(const struct preview *preview, size_t place, enum style style)
{
    size_t count = 0;
    for (size_t row = 0; row < preview->count; row++)
        count +=
            is_operation(cell_at(cutter_cut(preview->cutter, preview->lines[row]), place), style);
    return count;
}

/* Returns the known format that has the header's roles in the header's order, or NULL. */
static const struct trace_format *format_in_order(const struct layout *layout, struct layout *known)
{
    const struct trace_format *format;
    for (size_t at = 0; (format = trace_format_at(at)); at++) {
        *known = (struct layout){0};
        size_t same = 0;
        if (format->columns && layout_name_columns(known, format->columns, &(struct error){0}))
            while (same < known->count && known->columns[same].role == layout->columns[same].role)
                same++;
        if (same == layout->count && same == known->count &&
            layout_column(known, OPERATION)->style != PLAIN)
            break;
    }
    return format;
}

bool header_settle_operations(struct header *header, const struct preview *preview,
                              struct error *error)
{
    struct layout *layout = &header->layout, known = {0};
    struct column *column = layout_column(layout, OPERATION);
    size_t place = (size_t)(column - layout->columns);
    if (column->style == ZERO_WRITES || column->style == ONE_WRITES || column->style == LISTED ||
        preview->count == 0)
        return true;
    bool are_words = 2 * count_operations(preview, place, PLAIN) >= preview->count;
    bool are_bits = 2 * count_operations(preview, place, ONE_WRITES) > preview->count;
    if (!are_bits && (are_words || column->style == PLAIN)) {
        column->style =
            !are_words && count_operations(preview, place, SCSI_OPCODE) > 0 ? SCSI_OPCODE : PLAIN;
        return true;
    }
    const struct trace_format *like = header->format;
    if (like->columns)
        layout_name_columns(&known, like->columns, error);
    else
        like = format_in_order(layout, &known);
    if (!like || layout_column(&known, OPERATION)->style == PLAIN)
        return fail_input(error,
                          "its operations are numbers, and either 0 or 1 could be a write; name "
                          "the columns with trace.columns, using op_write_0 or op_write_1, or give "
                          "the values, as in trace.operations=\"read=0 write=1\"");
    column->style = layout_column(&known, OPERATION)->style;
    if (like != header->format)
        layout_assume(layout,
                      "an operation of %d was taken for a write, as in %s traces; trace.columns "
                      "says otherwise",
                      column->style == ONE_WRITES, like->name);
    return true;
}
