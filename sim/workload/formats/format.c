#include "workload/formats/format.h"

#include "workload/formats/scan.h"

#include <ctype.h>

bool refuse_field(const char *at, const char *end, const char *expected, struct error *error)
{
    if (at >= end)
        return fail_input(error, "the line ends where %s should be", expected);
    char found[41] = {0};
    for (size_t i = 0; i + 1 < sizeof found && at + i < end && !is_blank(at[i]); i++)
        found[i] = (char)(isprint((unsigned char)at[i]) ? at[i] : '?');
    return fail_input(error, "expected %s, not \"%s\"", expected, found);
}
