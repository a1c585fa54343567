#include "results/conclusions/prose.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void say(struct prose *prose, const char *format, ...)
{
    size_t used = strlen(prose->text);
    va_list values;
    va_start(values, format);
    vsnprintf(prose->text + used, sizeof prose->text - used, format, values);
    va_end(values);
}
