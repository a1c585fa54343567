#include "workload/trace/parts.h"

#include "base/memory.h"
#include "files/files.h"
#include "workload/formats/diagnosis.h"

#include <errno.h>
#include <fts.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MOST_PARTS = 100000, EARLY_REQUESTS = 1000 };

bool trace_files_can_be_reread(struct trace_files files)
{
    struct stat status;
    for (size_t at = 0; at < files.count; at++)
        if (strcmp(files.paths[at], "-") == 0 ||
            (stat(files.paths[at], &status) == 0 && S_ISFIFO(status.st_mode)))
            return false;
    return true;
}

static bool add_file(struct parts *parts, const char *path, const struct stat *status,
                     bool was_named, struct error *error)
{
    bool is_stdin = strcmp(path, "-") == 0;
    if (!is_stdin && access(path, R_OK) != 0)
        return fail_input(error, "%s: %s", path, strerror(errno));
    /* A file that the user names twice is played twice. */
    uint32_t known = key_find(&parts->identities, storage_key(status));
    if (known && !(was_named && parts->identities.links.all[known].tag)) {
        parts->reached_twice++;
        return true;
    }
    if (!known && !(known = key_add(&parts->identities, storage_key(status), error)))
        return false;
    parts->identities.links.all[known].tag = was_named;
    if (!array_reserve(parts->files, parts->file_capacity, parts->file_count + 1, error))
        return false;
    struct trace_file *file = &parts->files[parts->file_count++];
    *file = (struct trace_file){
        strdup(path), S_ISREG(status->st_mode) ? (uint64_t)status->st_size : 0,
        .is_pipe = is_stdin || !S_ISREG(status->st_mode), .was_named = was_named};
    return file->path || fail_memory(error);
}

static int by_entry_name(const FTSENT **a, const FTSENT **b)
{
    return strverscmp((*a)->fts_name, (*b)->fts_name);
}

static bool add_folder(struct parts *parts, const char *path, struct error *error)
{
    size_t before = parts->file_count;
    FTS *walk = fts_open((char *[]){(char *)path, NULL}, FTS_LOGICAL, by_entry_name);
    bool ok = walk || fail_input(error, "%s: %s", path, strerror(errno));
    for (FTSENT *entry; ok && (entry = fts_read(walk));) {
        if (entry->fts_level > 0 && omit_by_name(&parts->omissions, entry->fts_name))
            fts_set(walk, entry, FTS_SKIP);
        else if (entry->fts_info == FTS_F)
            ok = add_file(parts, entry->fts_path, entry->fts_statp, false, error);
        else if (entry->fts_errno)
            ok = fail_input(error, "%s: %s", entry->fts_path, strerror(entry->fts_errno));
    }
    if (walk)
        fts_close(walk);
    return ok &&
           (parts->file_count > before || fail_input(error, "%s: the folder has no traces", path));
}

bool parts_find(struct parts *parts, struct trace_files files, struct error *error)
{
    for (size_t at = 0; at < files.count; at++) {
        const char *path = files.paths[at];
        struct stat status;
        if (strcmp(path, "-") == 0 ? fstat(STDIN_FILENO, &status) : stat(path, &status))
            return fail_input(error, "%s: %s", path, strerror(errno));
        /* A shell's * names a download's checksums along with its traces. */
        if (files.count > 1 && S_ISREG(status.st_mode) && *file_name_of(path) != '.' &&
            omit_by_name(&parts->omissions, path))
            continue;
        if (!(S_ISDIR(status.st_mode) ? add_folder(parts, path, error)
                                      : add_file(parts, path, &status, true, error)))
            return false;
    }
    return parts->file_count > 0 ||
           fail_input(error, "by their names, none of these is a trace: %s",
                      parts->omissions.names);
}

struct part *parts_add(struct parts *parts, size_t file, size_t member, const char *name,
                       struct error *error)
{
    if (parts->count == MOST_PARTS)
        error_set(error, ERROR_INPUT, "more files than the limit of %d", MOST_PARTS);
    if (error->kind || !array_reserve(parts->all, parts->capacity, parts->count + 1, error))
        return NULL;
    struct part *part = &parts->all[parts->count++];
    *part = (struct part){file, member, .name = name ? strdup(name) : NULL};
    part->sort_name = name ? part->name : parts->files[file].path;
    return part->sort_name || fail_memory(error) ? part : NULL;
}

bool fail_at_place(const char *path, const char *member, uint64_t line, struct error *error)
{
    if (line > 0)
        error_prefix(error, "line %" PRIu64, line);
    if (member)
        error_prefix(error, "%s", member);
    return fail_within(error, "%s", strcmp(path, "-") == 0 ? "standard input" : path);
}

static bool has_volume(const struct part *part, uint64_t volume)
{
    for (size_t at = 0; at < part->volume_count; at++)
        if (part->volumes[at] == volume)
            return true;
    return false;
}

/* Any other fault is left for the real reading to find, so that it is reported in its turn. */
static void read_start(struct parts *parts, struct part *part, struct member *member,
                       struct container *container, struct error *first_refusal)
{
    struct error fault = {0};
    const struct trace_file *file = &parts->files[part->file];
    if (!member_begin(member, container, &fault)) {
        bool must_be_trace = file->was_named && !part->name;
        if (member->is_empty || (member->is_foreign && !must_be_trace)) {
            omissions_add_file(&parts->omissions, part->sort_name);
            fail_at_place(file->path, part->name, member->record.line, &fault);
            error_set(first_refusal, fault.kind, "%s", fault.message);
            free(parts->all[--parts->count].name);
        }
        return;
    }
    parts->has_one_clock |= member->origin.has_one_clock;
    parts->has_requests = true;
    part->is_scan = strcmp(member->origin.format, SCANNED_FORMAT) == 0;
    part->first_ns = UINT64_MAX;
    do {
        part->early_ns = member->record.time_ns;
        part->first_ns = min_u64(part->first_ns, part->early_ns);
        if (part->volume_count < NOTED_VOLUMES && !has_volume(part, member->record.volume))
            part->volumes[part->volume_count++] = member->record.volume;
    } while (member->requests < EARLY_REQUESTS && member_next(member, &fault));
}

static bool look_into(struct parts *parts, size_t file, struct member *member,
                      const atomic_bool *cancel, struct error *first_refusal, struct error *error)
{
    const char *path = parts->files[file].path;
    struct container *container = container_open(path, cancel, error);
    for (size_t count = 0; container && !error->kind && container_next(container, error); count++) {
        const char *inner = container_member(container);
        struct part *part = parts_add(parts, file, count, inner, error);
        /* A lone file has no order to find, but one in a folder may be no trace. */
        if (part && (inner || parts->file_count > 1 || !parts->files[file].was_named))
            read_start(parts, part, member, container, first_refusal);
        while (inner && container_read(container, member->input.text, error) > 0)
            ;
    }
    bool ok = !error->kind ||
              fail_at_place(path, container ? container_member(container) : NULL, 0, error);
    if (ok)
        omissions_add_all(&parts->omissions, container_omissions(container));
    container_close(container);
    return ok;
}

static int order_of(uint64_t left, uint64_t right)
{
    return (left > right) - (left < right);
}

/* A scan comes first, since it is of what was there before a recording. */
static int by_name(const void *a, const void *b)
{
    const struct part *left = a, *right = b;
    int order = left->is_scan != right->is_scan ? order_of(right->is_scan, left->is_scan)
                                                : strverscmp(left->sort_name, right->sort_name);
    return order                       ? order
           : left->file != right->file ? order_of(left->file, right->file)
                                       : order_of(left->member, right->member);
}

static int by_time(const void *a, const void *b)
{
    int order = order_of(((const struct part *)a)->first_ns, ((const struct part *)b)->first_ns);
    return order ? order : by_name(a, b);
}

/* A scan yields to a recording, whose warm-up must come before any other request. */
static int by_time_and_place(const void *a, const void *b)
{
    const struct part *left = a, *right = b;
    return left->file == right->file           ? order_of(left->member, right->member)
           : left->first_ns != right->first_ns ? order_of(left->first_ns, right->first_ns)
           : left->is_scan != right->is_scan   ? order_of(left->is_scan, right->is_scan)
                                               : order_of(left->file, right->file);
}

/* A merge reads an archive in one pass, when the time of its earliest member comes. */
static void group_by_file(struct parts *parts)
{
    for (size_t from = 0, to = 0; from < parts->count; from = to) {
        uint64_t first_ns = UINT64_MAX;
        for (; to < parts->count && parts->all[to].file == parts->all[from].file; to++)
            first_ns = min_u64(first_ns, parts->all[to].first_ns);
        for (size_t at = from; at < to; at++) {
            parts->all[at].first_ns = first_ns;
            parts->all[at].is_scan = parts->all[from].is_scan;
        }
    }
    qsort(parts->all, parts->count, sizeof *parts->all, by_time_and_place);
}

static int by_place(const void *a, const void *b)
{
    const struct part *left = a, *right = b;
    return left->file == right->file ? order_of(left->member, right->member)
                                     : order_of(left->file, right->file);
}

static bool share_volumes(const struct part *one, const struct part *other)
{
    for (size_t at = 0; at < one->volume_count; at++)
        if (has_volume(other, one->volumes[at]))
            return true;
    return false;
}

/* Files of different volumes ran side by side. Files of one volume whose times overlap are days
 * with a clock each, unless the times are dates or the format is written side by side. */
static void arrange(struct parts *parts)
{
    const uint64_t earliest_date_ns = UINT64_C(946684800) * SECOND;
    bool overlap = false, volume_overlaps = false, volumes_differ = false;
    qsort(parts->all, parts->count, sizeof *parts->all, by_time);
    for (const struct part *part = parts->all + 1; part < parts->all + parts->count; part++) {
        bool overlaps = part->first_ns < part[-1].early_ns, shares = share_volumes(part - 1, part);
        overlap |= overlaps;
        volume_overlaps |= overlaps && shares;
        volumes_differ |= !shares;
    }
    bool merges = parts->has_one_clock ||
                  (volume_overlaps ? parts->all[0].first_ns >= earliest_date_ns : volumes_differ);
    if (parts->arrangement == UNSET)
        parts->arrangement = merges && parts->count > 1 ? MERGED : IN_SEQUENCE;
    if (parts->arrangement == MERGED) {
        qsort(parts->all, parts->count, sizeof *parts->all, by_place);
        group_by_file(parts);
    } else if (overlap) {
        qsort(parts->all, parts->count, sizeof *parts->all, by_name);
    }
}

bool parts_plan(struct parts *parts, struct member *member, const atomic_bool *cancel,
                struct error *error)
{
    bool has_pipe = false;
    struct error first_refusal = {0};
    for (size_t file = 0; file < parts->file_count; file++) {
        has_pipe |= parts->files[file].is_pipe;
        if (parts->files[file].is_pipe
                ? !parts_add(parts, file, 0, NULL, error)
                : !look_into(parts, file, member, cancel, &first_refusal, error))
            return false;
    }
    parts->planned = parts->count;
    if (parts->count == 0 && !first_refusal.kind)
        return fail_input(error, "%s: the archive has no traces", parts->files[0].path);
    /* Among many files of data, a few will pass for damaged traces. */
    if (parts->count == 0 ||
        (!parts->has_requests && !has_pipe && 2 * parts->count < parts->file_count))
        return fail_input(error, "%s%s", first_refusal.message,
                          parts->files[0].was_named || strstr(first_refusal.message, SCAN_ADVICE)
                              ? ""
                              : ". No file in the folder is a trace. " SCAN_ADVICE);
    if (!has_pipe)
        arrange(parts);
    else if (parts->arrangement == MERGED)
        for (size_t at = 0; at < parts->count; at++)
            parts->all[at].first_ns = 0;
    else
        parts->arrangement = IN_SEQUENCE;
    return true;
}

void parts_release(struct parts *parts)
{
    for (size_t at = 0; at < parts->file_count; at++)
        free(parts->files[at].path);
    for (size_t at = 0; at < parts->count; at++)
        free(parts->all[at].name);
    free(parts->files);
    free(parts->all);
    key_table_release(&parts->identities);
}
