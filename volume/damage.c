#include "volume/damage.h"

#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void damage_tell(const struct damage_listener *listener, enum damage_kind kind, const char *format,
                 ...)
{
    struct damage damage = {.kind = kind};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(damage.text, sizeof damage.text, format, arguments);
    va_end(arguments);
    damage_pass_on(listener, &damage);
}

void damage_run_end(struct damage_run *run)
{
    if (run->first == run->end)
        return;
    struct damage damage = {run->kind, run->first * VOLUME_BLOCK,
                            .bytes = (run->end - run->first) * VOLUME_BLOCK};
    snprintf(damage.text, sizeof damage.text, "bytes %" PRIu64 " to %" PRIu64 " %s", damage.offset,
             damage.offset + damage.bytes - 1, run->trouble);
    run->first = run->end;
    damage_pass_on(run->listener, &damage);
}

void damage_run_add(struct damage_run *run, enum damage_kind kind, const char *trouble,
                    uint64_t address, uint64_t count)
{
    if (address != run->end || run->first == run->end || strcmp(trouble, run->trouble) != 0) {
        damage_run_end(run);
        *run = (struct damage_run){run->listener, kind, trouble, address, address};
    }
    run->end += count;
}

const char *failure_text(int failure)
{
    return failure == EBADMSG ? "a page of metadata has no good copy, so it needs a repair"
                              : strerror(failure);
}
