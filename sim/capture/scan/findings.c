#include "capture/scan/findings.h"

#include "base/memory.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

enum { MOST_EXAMPLES = 3 };

void findings_add(struct findings *findings, enum finding_kind kind, uint64_t bytes,
                  const char *format, ...)
{
    if (!findings)
        return;
    struct finding *found = &findings->of[kind];
    found->count++;
    found->bytes += bytes;
    if ((found->example_count == MOST_EXAMPLES && kind != FOUND_BACKING_FILE) ||
        !array_reserve(found->examples, found->example_capacity, found->example_count + 1,
                       &(struct error){0}))
        return;
    va_list arguments;
    va_start(arguments, format);
    found->example_count +=
        vasprintf(&found->examples[found->example_count], format, arguments) >= 0;
    va_end(arguments);
}

void findings_add_all(struct findings *findings, const struct findings *others)
{
    for (enum finding_kind kind = 0; kind < FINDING_KINDS; kind++) {
        const struct finding *other = &others->of[kind];
        for (size_t at = 0; at < other->example_count; at++)
            findings_add(findings, kind, 0, "%s", other->examples[at]);
        findings->of[kind].count += other->count - other->example_count;
        findings->of[kind].bytes += other->bytes;
    }
}

void findings_release(struct findings *findings)
{
    for (struct finding *found = findings->of; found < findings->of + FINDING_KINDS; found++) {
        while (found->example_count > 0)
            free(found->examples[--found->example_count]);
        free(found->examples);
    }
    *findings = (struct findings){0};
}
