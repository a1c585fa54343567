/* The formats of text traces.
 *
 * A format turns one line of blank-separated fields into a record, in bytes and nanoseconds. Some
 * have a parser of their own. The rest are tables, which one parser reads through a layout that
 * says what each column means. A layout comes from a known format, from the file's header or from
 * the user. dialect.h chooses among all these from a preview of the file's first lines. */
#pragma once

#include "workload/formats/operation_list.h"

enum { MOST_COLUMNS = 64, ASSUMED_ROOM = 768 };

/* A table needs one column for each role up to LENGTH. */
enum role { TIME, OPERATION, OFFSET, LENGTH, COUNT, FILE_NAME, VOLUME, CONTENT, PROCESS, SKIP };

/* A column's style says how its cells are written. PLAIN is a number, a name, or for an operation a
 * word. */
enum style {
    PLAIN,
    ZERO_WRITES,
    ONE_WRITES,
    READ_BIT,    /* The cell is hex flags, in which bit 0 marks a read. */
    SCSI_OPCODE, /* The cell is the command's code, in hex. */
    LISTED,      /* The layout's list of operations says what the cell means. */
    HEX,         /* The cell is a number in hex, which needs no "0x". */
    MAJOR,
    MINOR,
    DIGESTS, /* The cell holds FIU's digests, one for each 4 KiB or for each sector. */
    PID,
};

struct column {
    enum role role;
    enum style style;
    uint64_t unit; /* In nanoseconds or bytes, and 0 while it is not known. */
};

/* A layout is what is known of one file. Its parser may keep state here. */
struct layout {
    size_t count;
    struct column columns[MOST_COLUMNS];
    bool allows_more_cells, allows_no_operation;
    bool may_end_early; /* Empty cells at the end of a row are no sign of another format. */
    struct operation_list operations;
    bool has_users_operations; /* A line that they do not list may then have any shape. */
    uint64_t length_grain; /* Unless this is 0, a longer length is rounded down to a multiple. */
    char decimal_mark;
    int most_digits; /* No number with an exponent has shown more digits than this. */

    uint64_t time_unit_ns; /* Until the layout is settled this is the user's choice, or 0. */
    bool has_content;
    bool has_whole_seconds; /* The clock ticks only once a second. */

    uint64_t version;  /* From the file's first line, or 0 if that gives none. */
    uint64_t clock_ns; /* A format that gives waits and not times adds them up here. */
    struct left_out left_out;
    char volume_name[LONGEST_VOLUME_NAME + 1];
    /* Sentences on what was taken on evidence. Each ends with a newline. */
    char assumed[ASSUMED_ROOM];
};

struct preview;

struct trace_format {
    const char *name;
    /* An error says what is wrong with the line. The caller adds where it is. */
    bool (*parse)(struct line line, struct layout *layout, struct record *record,
                  struct error *error);
    /* The shape has an `n` for each number of a typical line and a `w` for each word. The usage
     * names the fields. Both serve to tell the user which format a file is nearest to. */
    const char *shape, *usage;
    uint64_t time_unit_ns;
    bool has_content;
    bool has_events;    /* Records are the block layer's events, several for each request. */
    bool has_one_clock; /* Files are written side by side, one for each job or processor. */
    bool is_in_completion_order; /* Times are arrivals, but lines come as requests end. */
    bool names_files;            /* Volumes are files. */
    bool cuts_own_cells;         /* The parser gets each line as it was saved. */

    /* A format may know its files by their first line, with no trial of the other formats. */
    bool (*claims)(const struct preview *preview);
    /* A format may refuse a comment that says that the trace is not whole. */
    bool (*check_remark)(struct line line, struct error *error);

    const char *columns; /* A table lists its columns as `trace.columns` would. */
    const char
        *operations; /* The format's operations as `trace.operations` would list them, or NULL. */
    /* The header by which the format is known, or NULL. It has "NAME=COLUMN" for each name that is
     * read, in lower case and with only its letters and digits. A name that ends with "?" may be
     * absent. */
    const char *header;
    /* A table may check that the preview is plausible for it, and settle what its layout leaves
     * open. It may set an error to say that two readings remain. */
    bool (*fits)(struct layout *layout, const struct preview *preview, struct error *error);
};

/* Gives the registry's formats in turn, and NULL past the last. */
const struct trace_format *trace_format_at(size_t at);

/* Returns the layout's first column with this role, or NULL. */
struct column *layout_column(struct layout *layout, enum role role);
__attribute__((format(printf, 2, 3))) void layout_assume(struct layout *layout, const char *format,
                                                         ...);

/* Counts a request for no bytes as left out, and clears its `is_request`. */
void layout_drop_if_empty(struct layout *layout, struct record *record);

/* Units are numbered from 0. The names end with NULL. */
extern const char *const time_unit_names[];
extern const uint64_t time_units_ns[];
const char *time_unit_name(uint64_t unit_ns);

struct excerpt {
    char text[104];
};

/* Returns up to `most` characters of the line, with those that cannot be printed replaced. */
struct excerpt excerpt_of(struct line line, size_t most);
/* Fails with what was expected at `at`, and what is there. */
bool refuse_field(const char *at, const char *end, const char *expected, struct error *error);
