#include "workload/trace/parts.h"

#include "kernel/memory.h"

#include <errno.h>
#include <fts.h>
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
                     struct error *error)
{
    bool is_stdin = strcmp(path, "-") == 0;
    if (!is_stdin && access(path, R_OK) != 0)
        return fail_input(error, "%s: %s", path, strerror(errno));
    if (!array_reserve(parts->files, parts->file_capacity, parts->file_count + 1, error))
        return false;
    struct trace_file *file = &parts->files[parts->file_count++];
    *file =
        (struct trace_file){strdup(path), S_ISREG(status->st_mode) ? (uint64_t)status->st_size : 0,
                            .is_pipe = is_stdin || !S_ISREG(status->st_mode)};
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
        if (entry->fts_level > 0 && is_beside_traces(entry->fts_name))
            fts_set(walk, entry, FTS_SKIP);
        else if (entry->fts_info == FTS_F)
            ok = add_file(parts, entry->fts_path, entry->fts_statp, error);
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
        if (!(S_ISDIR(status.st_mode) ? add_folder(parts, path, error)
                                      : add_file(parts, path, &status, error)))
            return false;
    }
    return true;
}

static struct part *add_part(struct parts *parts, size_t file, size_t member, const char *name,
                             struct error *error)
{
    if (parts->count == MOST_PARTS)
        error_set(error, ERROR_INPUT, "more files than the limit of %d", MOST_PARTS);
    if (error->kind || !array_reserve(parts->all, parts->capacity, parts->count + 1, error))
        return NULL;
    struct part *part = &parts->all[parts->count++];
    *part = (struct part){file, member, .name = strdup(name)};
    return part->name || fail_memory(error) ? part : NULL;
}

/* A fault is left for the real reading to find, so that it is reported in its turn. */
static void read_times(struct part *part, struct member *member, struct container *container)
{
    struct error ignored = {0};
    if (!member_begin(member, container, &ignored))
        return;
    while (member->requests < EARLY_REQUESTS && member_next(member, &ignored)) {
        part->early_ns = member->record.time_ns;
        part->first_ns = member->requests == 1 ? part->early_ns : part->first_ns;
    }
}

void parts_note_faults(struct parts *parts, const struct container *container)
{
    parts->faults.cut_tars += container_faults(container).cut_tars;
    parts->faults.links += container_faults(container).links;
}

static bool look_into(struct parts *parts, size_t file, struct member *member,
                      const atomic_bool *cancel, struct error *error)
{
    const char *path = parts->files[file].path;
    struct container *container = container_open(path, cancel, error);
    size_t count = 0;
    while (container && !error->kind && container_next(container, error)) {
        const char *inner = container_member(container);
        struct part *part = add_part(parts, file, count++, inner ? inner : path, error);
        if (part && (inner || parts->file_count > 1)) /* A lone file has no order to find. */
            read_times(part, member, container);
        while (inner && container_read(container, member->input.text, error) > 0)
            ;
    }
    if (count == 0)
        error_set(error, ERROR_INPUT, "the archive has no traces");
    bool ok = !error->kind || member_fail(path, container, 0, error);
    if (ok)
        parts_note_faults(parts, container);
    container_close(container);
    return ok;
}

static int by_name(const void *a, const void *b)
{
    const struct part *left = a, *right = b;
    int order = strverscmp(left->name, right->name);
    return order ? order : (left->file > right->file) - (left->file < right->file);
}

static int by_time(const void *a, const void *b)
{
    uint64_t left = ((const struct part *)a)->first_ns, right = ((const struct part *)b)->first_ns;
    return left != right ? (left > right) - (left < right) : by_name(a, b);
}

bool parts_order(struct parts *parts, struct member *member, const atomic_bool *cancel,
                 struct error *error)
{
    bool has_pipe = false, overlap = false;
    for (size_t file = 0; file < parts->file_count; file++) {
        has_pipe |= parts->files[file].is_pipe;
        if (parts->files[file].is_pipe ? !add_part(parts, file, 0, "", error)
                                       : !look_into(parts, file, member, cancel, error))
            return false;
    }
    member->bad_lines = 0;
    if (has_pipe)
        return true;
    /* Parts whose times overlap each have a clock of their own, so only their names can tell. */
    qsort(parts->all, parts->count, sizeof *parts->all, by_time);
    for (size_t at = 1; at < parts->count; at++)
        overlap |= parts->all[at].first_ns < parts->all[at - 1].early_ns;
    if (overlap)
        qsort(parts->all, parts->count, sizeof *parts->all, by_name);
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
}
