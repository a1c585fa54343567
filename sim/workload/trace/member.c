#include "workload/trace/member.h"

#include <inttypes.h>
#include <string.h>

bool member_begin(struct member *member, struct container *container, struct error *error)
{
    struct trace_origin *origin = &member->origin;
    struct dialect *dialect = &member->dialect;
    member->record = (struct record){.digests = member->digests};
    member->requests = 0;
    if (!input_begin(&member->input, container, error))
        return false;
    struct line start = input_ahead(&member->input);
    member->is_binary = is_binary_trace(start);
    if (member->is_binary)
        return binary_begin(&member->binary, &member->input, origin, error);
    if (!dialect_detect(dialect, &member->options, start, member->input.ended, member->digests,
                        error))
        return false;
    snprintf(origin->format, sizeof origin->format, "%s", dialect->format->name);
    snprintf(origin->time_unit, sizeof origin->time_unit, "%s", dialect->columns.time_unit);
    origin->has_content = dialect->columns.has_content;
    return true;
}

static bool next_line(struct member *member, struct error *error)
{
    struct line line;
    member->record.number = member->requests;
    while (input_line(&member->input, &line, error)) {
        if (dialect_parse(&member->dialect, line, &member->record, error)) {
            if (member->record.is_request)
                return true;
        } else if (member->options.skip_bad_lines) {
            member->bad_lines++;
            error->kind = ERROR_NONE;
        } else {
            return member->dialect.is_guess &&
                   fail_within(error, "no known format fits, and trace.columns is not set; as FIU");
        }
    }
    return false;
}

bool member_next(struct member *member, struct error *error)
{
    bool more = member->is_binary
                    ? binary_next(&member->binary, &member->input, &member->record, error)
                    : next_line(member, error);
    member->requests += more;
    if (member->requests > 0 || error->kind)
        return more;
    member->input.line_number = 0;
    return fail_input(error, "the trace is empty: it holds no requests");
}

bool member_fail(const char *path, const struct container *container, uint64_t line,
                 struct error *error)
{
    if (line > 0)
        error_prefix(error, "line %" PRIu64, line);
    if (container && container_member(container))
        error_prefix(error, "%s", container_member(container));
    return fail_within(error, "%s", strcmp(path, "-") == 0 ? "standard input" : path);
}
