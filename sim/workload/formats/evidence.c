#include "workload/formats/evidence.h"

#include "base/sort.h"
#include "workload/formats/number.h"

#include <gsl/gsl_sort.h>
#include <math.h>
#include <string.h>
#include <xxhash.h>

/* The years 2000 and 2060, and the start of Windows's clock, in Unix time. */
#define EARLIEST_DATE_S 946684800.0
#define LATEST_DATE_S 2840140800.0
#define WINDOWS_EPOCH_S (-11644473600.0)

/* On average, the requests of a real trace come between these two times apart. */
#define LEAST_GAP_NS 1e3
#define MOST_GAP_NS 60e9

static struct line cell_of(const struct layout *layout, const struct preview *preview, size_t row,
                           const struct column *column)
{
    return cell_at(cutter_cut(preview->cutter, preview->lines[row]),
                   (size_t)(column - layout->columns));
}

struct evidence evidence_of(const struct layout *layout, const struct preview *preview,
                            const struct column *column)
{
    struct evidence evidence = {0};
    double values[PREVIEW_LINES];
    for (size_t row = 0; row < preview->count; row++) {
        struct number number;
        struct line cell = cell_of(layout, preview, row, column);
        if (column->style == HEX ? !number_read_hex(cell, &number)
                                 : !number_read(cell, layout->decimal_mark, &number))
            continue;
        values[evidence.count++] = (double)number.digits * pow(10, fmin(number.exponent, 100));
        if (evidence.count > 1) {
            evidence.rises += values[evidence.count - 1] > values[evidence.count - 2];
            evidence.falls += values[evidence.count - 1] < values[evidence.count - 2];
        }
        evidence.bits |= number_times(&number, 1);
        evidence.has_fraction |=
            !number_is_whole(&number) || (number.exponent < -1 && !number.has_exponent);
    }
    if (evidence.count == 0)
        return evidence;
    gsl_sort(values, 1, evidence.count);
    size_t low = evidence.count / 20, high = evidence.count - 1 - low;
    evidence.least = values[0];
    evidence.most = values[evidence.count - 1];
    evidence.median = values[evidence.count / 2];
    evidence.gap = high > low ? (values[high] - values[low]) / (double)(high - low) : 0;
    return evidence;
}

/* Returns the decimal mark that the cell proves, '?' if it has two readings, and otherwise 0. */
static char mark_proved_by(struct line cell, bool is_whole, struct layout *layout)
{
    struct number point, comma;
    bool may_be_point = number_read(cell, '.', &point) && (!is_whole || number_is_whole(&point));
    bool may_be_comma = number_read(cell, ',', &comma) && (!is_whole || number_is_whole(&comma));
    const struct number *number = may_be_point ? &point : &comma;
    if ((may_be_point || may_be_comma) && number->has_exponent)
        layout->most_digits = (int)max_i64(layout->most_digits, number->shown);
    if (may_be_point && may_be_comma && point.decimal_mark != comma.decimal_mark)
        return '?';
    return (char)(may_be_point || may_be_comma ? number->decimal_mark : 0);
}

void settle_spelling(struct layout *layout, const struct preview *preview)
{
    char proved = 0;
    struct line doubtful = {0};
    struct excerpt example = {0};
    for (const struct column *column = layout->columns; column < layout->columns + layout->count;
         column++) {
        for (size_t row = 0; column->role <= LENGTH && column->role != OPERATION &&
                             column->style != HEX && row < preview->count;
             row++) {
            struct line cell = cell_of(layout, preview, row, column);
            char mark = mark_proved_by(cell, column->role != TIME, layout);
            if (mark == '?' && !doubtful.text)
                example = excerpt_of(doubtful = cell, 40);
            proved = (char)(proved || mark == '?' ? proved : mark);
        }
    }
    bool has_comma = strchr(example.text, ',') != NULL;
    layout->decimal_mark = (char)(proved                                           ? proved
                                  : has_comma && preview->cutter->delimiter == ';' ? ','
                                                                                   : '.');
    if (!proved && doubtful.text && (has_comma || preview->cutter->delimiter == ';'))
        layout_assume(layout, "the mark in \"%s\" was taken for %s", example.text,
                      strchr(example.text, layout->decimal_mark) ? "a decimal mark"
                                                                 : "a thousands separator");
}

uint64_t calendar_unit_ns(const struct evidence *times)
{
    for (size_t at = 0; time_unit_names[at]; at++) {
        double unit_ns = (double)time_units_ns[at];
        double date_s = times->median * unit_ns / 1e9 +
                        (time_units_ns[at] == 100 && times->median > 1e17 ? WINDOWS_EPOCH_S : 0);
        /* A clock in nanoseconds that has run for a second or two is no date in seconds. */
        if (date_s >= EARLIEST_DATE_S && date_s <= LATEST_DATE_S && times->gap * unit_ns < 3600e9)
            return time_units_ns[at];
    }
    return 0;
}

static bool settle_time(struct layout *layout, struct column *column, const struct evidence *times,
                        struct error *error)
{
    if ((column->unit = calendar_unit_ns(times)))
        return true;
    size_t plausible = 0;
    for (size_t at = 0; time_unit_names[at] && column->unit != SECOND; at++) {
        double gap_ns = times->gap * (double)time_units_ns[at];
        if (time_units_ns[at] != 100 && gap_ns <= MOST_GAP_NS &&
            (at == 0 || gap_ns >= LEAST_GAP_NS) && plausible++ == 0)
            column->unit = time_units_ns[at];
    }
    if (plausible != 1)
        return fail_input(error,
                          "its times have no unit, and lie about %.3g apart, which fits more than "
                          "one; say which with trace.time_unit",
                          times->gap);
    layout_assume(
        layout,
        "the times have no unit, and were taken to be in %s; trace.time_unit says otherwise",
        column->unit == SECOND ? "seconds" : time_unit_name(column->unit));
    return true;
}

/* A block device is addressed in whole sectors, so bytes come in multiples of 512. */
static bool settle_extent(struct layout *layout, const struct preview *preview, struct error *error)
{
    struct column *offset = layout_column(layout, OFFSET), *length = layout_column(layout, LENGTH);
    if (offset->unit && length->unit)
        return true;
    struct evidence offsets = evidence_of(layout, preview, offset),
                    lengths = evidence_of(layout, preview, length);
    bool offsets_align = offsets.bits % SECTOR == 0, lengths_align = lengths.bits % SECTOR == 0;
    if (!length->unit) {
        length->unit =
            lengths_align || (lengths.median >= SECTOR && offset->unit != SECTOR) ? 1 : SECTOR;
        if (!lengths_align)
            layout_assume(layout,
                          "the lengths have no unit, and were taken to be in %s; trace.columns "
                          "says otherwise",
                          length->unit == 1 ? "bytes" : "sectors");
    }
    if (offset->unit)
        return true;
    if (length->unit == 1 ? lengths_align && !offsets_align : offsets_align && offsets.most > 0)
        return fail_input(error, "its addresses could be in bytes or in sectors; name the columns "
                                 "with trace.columns, as `offset` or `sector`");
    offset->unit = length->unit == 1 ? 1 : SECTOR;
    if (offset->unit != 1)
        layout_assume(layout, "the addresses have no unit, and were taken to be in sectors; "
                              "trace.columns says otherwise");
    return true;
}

bool settle_units(struct layout *layout, const struct preview *preview, struct error *error)
{
    struct column *time = layout_column(layout, TIME);
    struct evidence times = evidence_of(layout, preview, time);
    if (!time->unit && !settle_time(layout, time, &times, error))
        return false;
    if (times.median * (double)time->unit >= 0x1p64)
        return fail_input(error,
                          "its times, such as %.0f, are too large to be in %s; say their unit with "
                          "trace.time_unit",
                          times.median, time_unit_name(time->unit));
    layout->time_unit_ns = time->unit;
    layout->has_whole_seconds = time->unit == SECOND && !times.has_fraction;
    return settle_extent(layout, preview, error);
}

static bool has_new_volume_on_every_line(const struct layout *layout, const struct preview *preview)
{
    uint64_t volumes[PREVIEW_LINES] = {0};
    for (const struct column *column = layout->columns; column < layout->columns + layout->count;
         column++)
        for (size_t row = 0; column->role == VOLUME && row < preview->count; row++) {
            struct line cell = cell_of(layout, preview, row, column);
            volumes[row] =
                XXH3_64bits_withSeed(cell.text, (size_t)(cell.end - cell.text), volumes[row]);
        }
    sort_words(volumes, preview->count);
    for (size_t row = 1; row < preview->count; row++)
        if (volumes[row] == volumes[row - 1])
            return false;
    return true;
}

const char *absurdity_of(struct layout *layout, const struct preview *preview)
{
    /* A few lines may well name a few volumes, if their numbers are small. */
    enum { FEW_LINES = 3, MANY_LINES = 16, LARGE_VOLUME_NUMBER = 1000000 };
    const struct column *volume = layout_column(layout, VOLUME),
                        *length = layout_column(layout, LENGTH);
    struct evidence volumes = volume ? evidence_of(layout, preview, volume) : (struct evidence){0};
    struct evidence lengths = evidence_of(layout, preview, length);
    if (volumes.has_fraction)
        return "its volumes would be numbered with fractions";
    size_t enough = volumes.most >= LARGE_VOLUME_NUMBER ? FEW_LINES : MANY_LINES;
    if (preview->count >= enough && has_new_volume_on_every_line(layout, preview))
        return "every line would be of a new volume";
    /* A clock that gives some requests the same time makes a new volume on only some lines. */
    struct evidence times = evidence_of(layout, preview, layout_column(layout, TIME));
    if (volumes.rises >= enough && volumes.falls == 0 && times.rises <= 2 * times.falls)
        return "its volumes would count up like a clock, and its times would not";
    if (length->unit == 1 && lengths.count >= FEW_LINES && lengths.most > 0 &&
        lengths.most < SECTOR)
        return "every request would be shorter than a sector";
    return NULL;
}
