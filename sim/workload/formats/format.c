#include "workload/formats/format.h"

#include "config/registry.h"
#include "workload/formats/scan.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>

/* clang-format off */
#define FORMATS(X) \
    X(fiu_format) \
    X(simdedup_format) \
    X(msr_format) \
    X(spc_format) \
    X(alibaba_format) \
    X(tencent_format) \
    X(disksim_format) \
    X(blkparse_format) \
    X(fio_format) \
    X(systor_format) \
    X(cloudphysics_format) \
    X(ftrace_format) \
    X(blkreplay_format) \
    X(xperf_format) \
    X(tectonic_format) \
    X(nexus5_format) \
    X(thesios_format)
/* clang-format on */

REGISTRY_ENTRIES(trace_format, FORMATS)

const char *const time_unit_names[] = {"s", "ms", "us", "100ns", "ns", NULL};
const uint64_t time_units_ns[] = {SECOND, MILLISECOND, MICROSECOND, 100, 1};

const char *time_unit_name(uint64_t unit_ns)
{
    for (size_t at = 0; time_unit_names[at]; at++)
        if (time_units_ns[at] == unit_ns)
            return time_unit_names[at];
    return "turns";
}

struct column *layout_column(struct layout *layout, enum role role)
{
    for (size_t at = 0; at < layout->count; at++)
        if (layout->columns[at].role == role)
            return &layout->columns[at];
    return NULL;
}

void layout_assume(struct layout *layout, const char *format, ...)
{
    char sentence[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(sentence, sizeof sentence, format, arguments);
    va_end(arguments);
    size_t used = strlen(layout->assumed);
    snprintf(layout->assumed + used, sizeof layout->assumed - used, "%s\n", sentence);
}

void layout_drop_if_empty(struct layout *layout, struct record *record)
{
    bool is_empty = record->is_request && record->bytes == 0 && record->direction != FLUSH;
    layout->left_out.empty += is_empty;
    record->is_request &= !is_empty;
}

struct excerpt excerpt_of(struct line line, size_t most)
{
    struct excerpt excerpt = {0};
    size_t length = (size_t)(line.end - line.text),
           shown = min_u64(length, min_u64(most, sizeof excerpt.text - 4));
    for (size_t at = 0; at < shown; at++)
        excerpt.text[at] = (char)(isprint((unsigned char)line.text[at]) ? line.text[at]
                                  : is_blank(line.text[at])             ? ' '
                                                                        : '?');
    memcpy(excerpt.text + shown, "...", shown < length ? 4 : 0);
    return excerpt;
}

bool refuse_field(const char *at, const char *end, const char *expected, struct error *error)
{
    if (at >= end)
        return fail_input(error, "the line ends where %s should be", expected);
    return fail_input(error, "expected %s, not \"%s\"", expected,
                      excerpt_of((struct line){at, field_end(at, end)}, 40).text);
}
