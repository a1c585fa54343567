#include "workload/trace/records.h"

#include "config/json_file.h"
#include "kernel/memory.h"

#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define LEAP_NS ((uint64_t)3600 * SECOND)
#define LONGEST_TRACE_NS ((uint64_t)DAY * 365 * 100)

struct records {
    const atomic_bool *cancel;
    struct parts parts;
    bool ordered, inside_member;
    size_t current, members_passed; /* the part; and within the open container */
    struct container *container;
    struct trace_origin origin;

    uint64_t count, first_ns, latest_ns;
    uint64_t shift_ns; /* added to the times of a part whose clock starts again */
    uint64_t absurd_times, restarts;

    /* A record whose time leaps is held while the next is read, which then waits its turn. */
    bool is_waiting, returned_held;
    struct record mended, held;
    uint64_t held_line;
    char held_name[64];
    struct fingerprint held_digests[MAX_DIGESTS];
    struct member member;
};

struct records *records_open(struct trace_files files, const struct config *config,
                             const atomic_bool *cancel, struct error *error)
{
    struct records *records = memory_alloc(1, sizeof *records, error);
    if (!records)
        return NULL;
    records->cancel = cancel;
    config_read(config, format_options, &records->member.options);
    if (parts_find(&records->parts, files, error))
        return records;
    records_close(records);
    return NULL;
}

void records_close(struct records *records)
{
    if (!records)
        return;
    container_close(records->container);
    parts_release(&records->parts);
    free(records);
}

static struct trace_file *current_file(const struct records *records)
{
    const struct parts *parts = &records->parts;
    return &parts->files[parts->all[min_u64(records->current, parts->count - 1)].file];
}

bool records_fail(const struct records *records, struct error *error)
{
    return member_fail(
        current_file(records)->path, records->container,
        records->returned_held ? records->held_line : records->member.input.line_number, error);
}

/* Goes to the current part's member. In a pipe that is the next one, and there may be none. */
NOINLINE static bool begin_member(struct records *records, struct error *error)
{
    const struct trace_file *file = current_file(records);
    size_t wanted = records->parts.all[records->current].member;
    records->member.input.line_number = 0;
    if (!records->container &&
        !(records->container = container_open(file->path, records->cancel, error)))
        return false;
    do {
        if (!container_next(records->container, error))
            return (!file->is_pipe || records->members_passed == 0) &&
                   fail_input(error, "the archive has no traces");
    } while (records->members_passed++ < wanted);
    if (!member_begin(&records->member, records->container, error))
        return false;
    const struct trace_origin *origin = &records->member.origin;
    if (*records->origin.format && (strcmp(origin->format, records->origin.format) != 0 ||
                                    origin->has_content != records->origin.has_content))
        return fail_input(error, "it is %s, but the trace began as %s", origin->format,
                          records->origin.format);
    records->origin = *origin;
    return true;
}

/* The container stays open if the next part lies further on in it. */
NOINLINE static bool end_part(struct records *records, struct error *error)
{
    struct trace_file *file = current_file(records);
    const struct part *part = &records->parts.all[records->current];
    bool goes_on = records->current + 1 < records->parts.count && part[1].file == part->file &&
                   part[1].member > part->member;
    if (!goes_on) {
        if (!file->was_hashed && !container_hash(records->container, &file->hash, error))
            return false;
        file->size = file->was_hashed ? file->size : container_bytes(records->container);
        file->was_hashed = true;
        if (file->is_pipe)
            parts_note_faults(&records->parts, records->container);
        container_close(records->container);
        records->container = NULL;
        records->members_passed = 0;
    }
    records->current++;
    return true;
}

/* Leaves the next record in the member, as its file has it. */
static bool read_next(struct records *records, struct error *error)
{
    while (records->current < records->parts.count) {
        bool begins = !records->inside_member;
        records->inside_member = !begins || begin_member(records, error);
        if (records->inside_member && member_next(&records->member, error))
            return true;
        bool ends_part = !records->inside_member || !current_file(records)->is_pipe;
        records->inside_member = false;
        if (error->kind || (ends_part && !end_part(records, error)))
            return records_fail(records, error);
    }
    return false;
}

static void hold(struct records *records)
{
    const struct record *record = &records->member.record;
    size_t length = min_u64((size_t)(record->process_name.end - record->process_name.text),
                            sizeof records->held_name - 1);
    records->held = *record;
    records->held_line = records->member.input.line_number;
    records->held.digests = memcpy(records->held_digests, record->digests,
                                   record->digest_count * sizeof *record->digests);
    if (length > 0)
        memcpy(records->held_name, record->process_name.text, length);
    records->held.process_name = (struct line){records->held_name, records->held_name + length};
}

/* A leap stands if the next request of the file is nearer to it than to where it leapt from. */
NOINLINE static bool settle_leap(struct records *records, uint64_t *time_ns, struct error *error)
{
    hold(records);
    records->is_waiting = read_next(records, error);
    records->returned_held = true;
    bool is_first = records->count == 0;
    uint64_t next_ns = records->is_waiting && records->member.requests > 1
                           ? records->member.record.time_ns + records->shift_ns
                           : *time_ns;
    uint64_t allowed_ns = is_first ? LEAP_NS : (*time_ns - records->latest_ns) / 2;
    uint64_t back_ns = *time_ns - min_u64(next_ns, *time_ns);
    if (back_ns > allowed_ns || (!is_first && *time_ns - records->first_ns > LONGEST_TRACE_NS)) {
        *time_ns = is_first ? next_ns : records->latest_ns;
        records->absurd_times++;
    }
    return !error->kind;
}

const struct record *records_next(struct records *records, struct error *error)
{
    if (!records->ordered && !(records->ordered = parts_order(&records->parts, &records->member,
                                                              records->cancel, error)))
        return NULL;
    records->returned_held = false;
    if (!records->is_waiting && !read_next(records, error))
        return NULL;
    records->is_waiting = false;

    struct record *record = &records->member.record;
    if (records->member.requests == 1) {
        bool restarts = record->time_ns < records->latest_ns;
        records->shift_ns = restarts ? records->latest_ns - record->time_ns : 0;
        records->restarts += restarts;
    }
    uint64_t time_ns = record->time_ns + records->shift_ns;
    bool leaps = time_ns > records->latest_ns && time_ns - records->latest_ns > LEAP_NS;
    if (leaps || time_ns - records->first_ns > LONGEST_TRACE_NS) {
        if (time_ns > records->latest_ns && !settle_leap(records, &time_ns, error))
            return NULL;
        record = records->returned_held ? &records->held : record;
    }
    records->first_ns = records->count++ ? records->first_ns : time_ns;
    records->latest_ns = max_u64(records->latest_ns, time_ns);
    if (time_ns == record->time_ns)
        return record;
    records->mended = *record;
    records->mended.time_ns = time_ns;
    return &records->mended;
}

const struct trace_origin *records_origin(const struct records *records)
{
    return &records->origin;
}

double records_progress(const struct records *records)
{
    if (!records->ordered || current_file(records)->size == 0)
        return NAN;
    double bytes = records->container ? (double)container_bytes(records->container) : 0;
    return ((double)records->current + bytes / (double)current_file(records)->size) /
           (double)records->parts.count;
}

json_t *records_describe(const struct records *records, json_t *warnings)
{
    json_append_count(
        warnings, records->absurd_times,
        "timestamps are absurd; each of those requests was given the latest time before it");
    json_append_count(warnings, records->restarts,
                      "files begin before the one before them ends; each was moved to follow it");
    json_append_count(warnings, records->member.bad_lines, "malformed lines were skipped");
    json_append_count(warnings, records->parts.faults.cut_tars,
                      "tar file ends early; what it holds was read");
    json_append_count(warnings, records->parts.faults.links, "links in archives were left out");
    json_t *files = json_array();
    for (size_t at = 0; at < records->parts.file_count; at++) {
        const struct trace_file *file = &records->parts.files[at];
        char hash[17], absolute[PATH_MAX];
        snprintf(hash, sizeof hash, "%016" PRIx64, file->hash);
        bool resolves = strcmp(file->path, "-") != 0 && realpath(file->path, absolute);
        json_array_append_new(
            files,
            json_pack("{so so ss?}", "path", json_text(resolves ? absolute : file->path), "bytes",
                      file->was_hashed ? json_integer((json_int_t)file->size) : json_null(), "xxh3",
                      file->was_hashed ? hash : NULL));
    }
    return files;
}
