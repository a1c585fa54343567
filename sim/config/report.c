#include "config/report.h"

#include "config/json_file.h"

#include <stdarg.h>

void report_count(struct report *report, const char *name, int64_t count)
{
    json_object_set_new(report->figures, name, json_integer(count));
}

void report_number(struct report *report, const char *name, double number)
{
    json_object_set_new(report->figures, name, json_number_or_null(number));
}

void report_warning(struct report *report, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    json_array_append_new(report->warnings, json_vsprintf(format, values));
    va_end(values);
}
