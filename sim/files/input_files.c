#include "files/input_files.h"

#include "base/memory.h"
#include "files/files.h"
#include "files/signatures.h"

#include <fcntl.h>
#include <fts.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

bool input_files_add(struct input_files *inputs, const char *path, enum input_kind kind,
                     struct error *error)
{
    if (!array_reserve(inputs->all, inputs->capacity, inputs->count + 1, error))
        return false;
    inputs->all[inputs->count] = (struct input_file){strdup(path), kind};
    return inputs->all[inputs->count++].path || fail_memory(error);
}

void input_files_release(struct input_files *inputs)
{
    for (size_t at = 0; at < inputs->count; at++)
        free(inputs->all[at].path);
    free(inputs->all);
}

/* zlib reads a file that is not compressed as it is. */
bool is_binary_trace_file(const char *path)
{
    char start[BINARY_TRACE_MAGIC_BYTES] = {0};
    gzFile file = gzopen(path, "rbe");
    if (file) {
        gzread(file, start, sizeof start);
        gzclose(file);
    }
    return memcmp(start, BINARY_TRACE_MAGIC, sizeof start) == 0;
}

static bool is_results_database(const char *path)
{
    enum { APPLICATION_ID_OFFSET = 68 };
    char header[APPLICATION_ID_OFFSET + sizeof(uint32_t)] = {0};
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    bool was_read = fd >= 0 && read(fd, header, sizeof header) == sizeof header;
    close_if_open(fd);
    uint32_t id;
    memcpy(&id, header + APPLICATION_ID_OFFSET, sizeof id);
    return was_read && memcmp(header, "SQLite format 3", 16) == 0 &&
           be32toh(id) == DATABASE_APPLICATION_ID;
}

static bool is_part_of_database(const char *database, const char *path)
{
    static const char *const endings[] = {"", "-journal", "-wal", "-shm"};
    for (size_t at = 0; at < COUNT_OF(endings); at++) {
        char part[PATH_MAX + 16];
        snprintf(part, sizeof part, "%s%s", database, endings[at]);
        if (paths_name_one_file(part, path))
            return true;
    }
    return false;
}

/* A trace's folder is read through its symbolic links, and a scanned one is not. */
static bool folder_holds(const struct input_file *folder, const struct stat *file)
{
    int links = folder->kind == INPUT_SCANNED ? FTS_PHYSICAL | FTS_COMFOLLOW : FTS_LOGICAL;
    FTS *tree = fts_open((char *[]){folder->path, NULL}, links | FTS_NOCHDIR, NULL);
    bool holds = false;
    for (const FTSENT *entry; tree && !holds && (entry = fts_read(tree));)
        holds = entry->fts_info == FTS_F && same_storage(entry->fts_statp, file);
    if (tree)
        fts_close(tree);
    return holds;
}

bool input_files_spare(const struct input_files *inputs, const char *path, struct error *error)
{
    struct stat output, status;
    bool holds_data =
        stat(path, &output) == 0 && (S_ISREG(output.st_mode) || S_ISBLK(output.st_mode));
    for (size_t at = 0; at < inputs->count; at++) {
        const struct input_file *input = &inputs->all[at];
        if (input->kind == INPUT_DATABASE && is_part_of_database(input->path, path))
            return fail_input(error, "%s: writing there would replace the results database", path);
        bool is_stdin = strcmp(input->path, "-") == 0;
        if (!holds_data || (is_stdin ? fstat(STDIN_FILENO, &status) : stat(input->path, &status)))
            continue;
        if (same_storage(&status, &output))
            return fail_input(error, "%s: writing there would replace an input, %s", path,
                              is_stdin ? "standard input" : input->path);
        if (S_ISDIR(status.st_mode) &&
            !(input->kind == INPUT_SCANNED && is_binary_trace_file(path)) &&
            folder_holds(input, &output))
            return fail_input(error, "%s: writing there would replace an input, a file under %s",
                              path, input->path);
    }
    return !holds_data || !S_ISREG(output.st_mode) || !is_results_database(path) ||
           fail_input(error, "%s: writing there would replace a results database", path);
}
