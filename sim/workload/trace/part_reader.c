#include "workload/trace/part_reader.h"

#include <math.h>
#include <string.h>

#define LEAP_NS ((uint64_t)3600 * SECOND)

enum { LEAP_WITNESSES = 256 };

void part_reader_release(struct part_reader *reader)
{
    container_close(reader->container);
    lookahead_release(&reader->ahead);
    member_release(&reader->member);
}

static struct trace_file *current_file(const struct part_reader *reader)
{
    const struct parts *parts = reader->parts;
    return &parts->files[parts->all[min_u64(reader->next_part, parts->planned - 1)].file];
}

static bool fail_here(const struct part_reader *reader, struct error *error)
{
    return fail_at_place(current_file(reader)->path,
                         reader->container ? container_member(reader->container) : NULL,
                         reader->member.record.line, error);
}

static struct record *next_unmended(struct record_source *source, struct error *error)
{
    struct part_reader *reader = (struct part_reader *)source;
    bool has_one = reader->has_unread_record || member_next(&reader->member, error);
    reader->has_unread_record = false;
    if (!has_one && error->kind)
        fail_here(reader, error);
    return has_one ? &reader->member.record : NULL;
}

static bool check_origin(struct part_reader *reader, struct error *error)
{
    const struct trace_origin *origin = &reader->member.origin, *first = &reader->origin;
    if (reader->parts_read++ == 0) {
        reader->origin = *origin;
        memcpy(reader->assumed, reader->member.dialect.layout.assumed, sizeof reader->assumed);
    }
    bool is_alike =
        strcmp(origin->format, first->format) == 0 || (origin->is_captured && first->is_captured);
    if (!is_alike || origin->has_content != first->has_content)
        return fail_input(error, "it is %s, but the trace began as %s", origin->format,
                          first->format);
    return strcmp(origin->time_unit, first->time_unit) == 0 ||
           fail_input(error,
                      "its times seem to be in %s, but the trace began in %s; say which with "
                      "trace.time_unit",
                      origin->time_unit, first->time_unit);
}

/* Goes to the planned part's member. In a pipe that is the next trace, and there may be none. */
static bool begin_member(struct part_reader *reader, struct error *error)
{
    struct parts *parts = reader->parts;
    struct member *member = &reader->member;
    const struct trace_file *file = current_file(reader);
    size_t wanted = parts->all[reader->next_part].member;
    member->record.line = 0;
    if (!reader->container &&
        !(reader->container = container_open(file->path, reader->cancel, error)))
        return false;
    while (container_next(reader->container, error)) {
        const char *name = container_member(reader->container);
        if (reader->members_passed++ < wanted)
            continue;
        if (member_begin(member, reader->container, error)) {
            reader->part = file->is_pipe ? parts->count : reader->next_part;
            member->record.part = (uint32_t)reader->part;
            return (!file->is_pipe ||
                    parts_add(parts, (size_t)(file - parts->files), 0, name, error)) &&
                   check_origin(reader, error);
        }
        if (!file->is_pipe || !name || !(member->is_foreign || member->is_empty))
            return false;
        omissions_add_file(&parts->omissions, name);
        error->kind = ERROR_NONE;
        member->record.line = 0;
    }
    return (!file->is_pipe || reader->parts_read == 0) &&
           fail_input(error, "the archive has no traces");
}

/* The container stays open if the next part lies further on in it. */
static bool end_planned_part(struct part_reader *reader, struct error *error)
{
    struct trace_file *file = current_file(reader);
    const struct part *part = &reader->parts->all[reader->next_part];
    bool goes_on = reader->next_part + 1 < reader->parts->planned && part[1].file == part->file &&
                   part[1].member > part->member;
    if (!goes_on) {
        if (!file->was_hashed && !container_hash(reader->container, &file->hash, error))
            return false;
        file->size = file->was_hashed ? file->size : container_bytes(reader->container);
        file->was_hashed = true;
        if (file->is_pipe)
            omissions_add_all(&reader->parts->omissions, container_omissions(reader->container));
        container_close(reader->container);
        reader->container = NULL;
        reader->members_passed = 0;
    }
    reader->next_part++;
    return true;
}

struct left_out part_reader_left_out(const struct part_reader *reader)
{
    struct left_out all = reader->left_out;
    const struct left_out *open = &reader->member.dialect.layout.left_out;
    if (!reader->is_inside)
        return all;
    if (all.unlisted == 0)
        memcpy(all.first_unlisted, open->first_unlisted, sizeof all.first_unlisted);
    all.without_operation += open->without_operation + reader->member.blktrace.passed_through;
    all.empty += open->empty;
    all.unlisted += open->unlisted;
    return all;
}

static void tally_member(struct part_reader *reader)
{
    struct member *member = &reader->member;
    reader->bad_lines += member->bad_lines;
    reader->repeats += member->repeats;
    reader->left_out = part_reader_left_out(reader);
    reader->cut_files += member->blktrace.was_cut || member->binary.was_cut;
}

bool part_reader_advance(struct part_reader *reader, struct error *error)
{
    if (reader->is_inside) {
        tally_member(reader);
        reader->is_inside = false;
        if (!current_file(reader)->is_pipe && !end_planned_part(reader, error))
            return fail_here(reader, error);
    }
    while (reader->next_part < reader->parts->planned &&
           !(reader->is_inside = begin_member(reader, error)))
        if (error->kind || !end_planned_part(reader, error))
            return fail_here(reader, error);
    reader->unmended.next = next_unmended;
    reader->ahead.source = &reader->unmended;
    reader->ahead.has_ended = false;
    reader->has_unread_record = reader->is_inside;
    reader->count = reader->latest_ns = 0;
    return reader->is_inside;
}

static bool leaps(const struct part_reader *reader, uint64_t time_ns)
{
    return time_ns > reader->latest_ns && time_ns - reader->latest_ns > LEAP_NS;
}

/* A leap stands if the trace goes on from there. It is absurd if most of the requests that follow,
 * or the last of them, have come more than halfway back. Returns the time that the request gets. */
static uint64_t settle_leap(struct part_reader *reader, uint64_t time_ns, struct error *error)
{
    bool is_first = reader->count == 0, is_back = false;
    if (!is_first && time_ns - reader->first_ns > LONGEST_TRACE_NS)
        return reader->latest_ns;
    uint64_t allowed_ns = is_first ? LEAP_NS : (time_ns - reader->latest_ns) / 2,
             back_ns = reader->latest_ns;
    size_t seen = 0, back = 0;
    for (const struct glimpse *next;
         seen < LEAP_WITNESSES && (next = lookahead_peek(&reader->ahead, seen + 1, error));
         seen++) {
        is_back = next->time_ns < time_ns && time_ns - next->time_ns > allowed_ns;
        back_ns = is_first && is_back && back == 0 ? next->time_ns : back_ns;
        back += is_back;
    }
    return is_back || 2 * back > seen ? back_ns : time_ns;
}

static struct record *next_in_doubt(struct part_reader *reader, struct error *error)
{
    const struct glimpse *next = lookahead_peek(&reader->ahead, 0, error);
    if (!next)
        return NULL;
    uint64_t time_ns =
        leaps(reader, next->time_ns) ? settle_leap(reader, next->time_ns, error) : next->time_ns;
    struct record *record = lookahead_take(&reader->ahead);
    reader->absurd_times += record->time_ns != time_ns;
    record->time_ns = time_ns;
    return error->kind ? NULL : record;
}

struct record *part_reader_next(struct part_reader *reader, struct error *error)
{
    struct record *record;
    if (!lookahead_is_empty(&reader->ahead) || reader->ahead.has_ended) {
        record = next_in_doubt(reader, error);
    } else if ((record = next_unmended(&reader->unmended, error)) &&
               leaps(reader, record->time_ns)) {
        lookahead_give_back(&reader->ahead, record);
        record = next_in_doubt(reader, error);
    }
    if (!record)
        return NULL;
    reader->first_ns = reader->count++ ? reader->first_ns : record->time_ns;
    reader->latest_ns = max_u64(reader->latest_ns, record->time_ns);
    return record;
}

double part_reader_progress(const struct part_reader *reader)
{
    if (reader->parts->planned == 0 || current_file(reader)->size == 0)
        return NAN;
    double bytes = reader->container ? (double)container_bytes(reader->container) : 0;
    return ((double)reader->next_part + bytes / (double)current_file(reader)->size) /
           (double)reader->parts->planned;
}
