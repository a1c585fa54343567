/* A component adds its own figures and warnings to a run's result through a report. */
#pragma once

#include <stdint.h>

/* Either member may be NULL, if that part is not wanted. */
struct report {
    struct json_t *figures, *warnings;
};

void report_count(struct report *report, const char *name, int64_t count);
/* NaN stands for a figure that does not apply. */
void report_number(struct report *report, const char *name, double number);
__attribute__((format(printf, 2, 3))) void report_warning(struct report *report, const char *format,
                                                          ...);
