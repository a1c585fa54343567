#include "workload/formats/diagnosis.h"

#include "config/suggest.h"
#include "files/signatures.h"
#include "workload/formats/number.h"
#include "workload/formats/scan.h"
#include "workload/formats/table.h"

enum { LONGEST_SHAPE = 24 };

bool is_binary(struct line start)
{
    static const char in_text[] = {'\t', '\n', '\r', '\f', 0x1a, 0x1b};
    size_t length = min_u64((size_t)(start.end - start.text), 1024), controls = 0;
    for (size_t at = 0; at < length; at++)
        controls +=
            (unsigned char)start.text[at] < ' ' && !memchr(in_text, start.text[at], sizeof in_text);
    return 32 * controls > length;
}

char likeliest_delimiter(const struct preview *preview)
{
    struct line line = preview->count ? preview->lines[0] : preview->first;
    size_t length = preview->first_number ? (size_t)(line.end - line.text) : 0, commas = 0;
    for (size_t at = 0; at < length; at++)
        commas += line.text[at] == ',';
    return (char)(length && memchr(line.text, ';', length) ? ';' : commas > 1 ? ',' : ' ');
}

static bool refuse_binary(struct line start, struct error *error)
{
    static const char *const kinds[][2] = {
        {"PERFILE2", "it is perf's own file; give the output of `perf script`"},
        {"\x17\x08\x44tracing",
         "it is trace-cmd's own file; give the output of `trace-cmd report`"},
        {SKETCH_MAGIC, "it is a sketch, which has no requests, and which only `advise` reads"},
        {"PAR1", "it is a Parquet file; save the table as CSV"},
        {"7z\xbc\xaf", "it is a 7-Zip archive; unpack it first"},
        {"Rar!", "it is a RAR archive; unpack it first"},
    };
    for (size_t at = 0; at < COUNT_OF(kinds); at++)
        if (strncmp(start.text, kinds[at][0], strlen(kinds[at][0])) == 0)
            return fail_input(error, "%s", kinds[at][1]);
    return fail_input(error, "it is a binary file of an unknown kind; the binary traces that can "
                             "be read are blktrace's and hiods-sim's own. " SCAN_ADVICE);
}

static void shape_of(struct line cells, char *shape)
{
    size_t count = 0;
    while (cells.text < cells.end && count < LONGEST_SHAPE)
        shape[count++] =
            number_read(scan_field(&cells.text, cells.end), '.', &(struct number){0}) ? 'n' : 'w';
    shape[count] = '\0';
}

static const struct trace_format *nearest_format(const char *shape)
{
    const struct trace_format *nearest = NULL, *format;
    size_t least = SIZE_MAX;
    for (size_t at = 0; (format = trace_format_at(at)); at++) {
        size_t distance = edit_distance(shape, format->shape);
        nearest = distance < least ? format : nearest;
        least = min_u64(least, distance);
    }
    return nearest;
}

/* Its rows are a time, a value, a direction from 0 to 2, and a block size. */
static bool is_fio_log(const struct preview *preview, const char *shape)
{
    for (size_t row = 0; row < preview->count; row++) {
        struct line cell = cell_at(cutter_cut(preview->cutter, preview->lines[row]), 2);
        if (!field_is(cell, "0") && !field_is(cell, "1") && !field_is(cell, "2"))
            return false;
    }
    return preview->cutter->delimiter == ',' && strncmp(shape, "nnnn", 4) == 0;
}

bool diagnose(const struct preview *preview, struct line start, const struct header *header,
              struct fingerprint *digests, uint64_t *line, struct error *error)
{
    if (is_binary(start))
        return refuse_binary(start, error);
    if (header->lacks)
        return fail_input(error,
                          "no column of the header \"%s\" is known as the %s; name the columns "
                          "with trace.columns, such as time_us,op,offset,bytes,skip",
                          excerpt_of(header->line, 100).text, header->lacks);
    struct line first = preview->count ? preview->lines[0] : preview->first;
    *line = preview->count ? preview->data_number : preview->first_number;
    preview->cutter->delimiter = likeliest_delimiter(preview);
    preview->cutter->numbered = false;
    char shape[LONGEST_SHAPE + 1];
    shape_of(cutter_cut(preview->cutter, first), shape);
    if (is_fio_log(preview, shape))
        return fail_input(error,
                          "\"%s\" looks like fio's log of latency, bandwidth or IOPS, which is no "
                          "trace; fio writes one with write_iolog",
                          excerpt_of(first, 100).text);

    const struct trace_format *nearest = nearest_format(shape);
    struct layout layout = {.decimal_mark = '.'};
    struct error fault = {.message = "its values are not plausible for that"};
    if (!nearest->columns ||
        (layout_name_columns(&layout, nearest->columns, &fault) &&
         (!nearest->operations || layout_list_operations(&layout, nearest->operations, &fault))))
        nearest->parse(nearest->cuts_own_cells ? first : cutter_cut(preview->cutter, first),
                       &layout, &(struct record){.is_request = true, .digests = digests}, &fault);
    return fail_input(
        error,
        "no known format fits \"%s\". The nearest is %s (%s), but %.200s. Add a header, or name "
        "the columns with trace.columns, such as time_us,op,offset,bytes",
        excerpt_of(first, 100).text, nearest->name, nearest->usage, fault.message);
}
