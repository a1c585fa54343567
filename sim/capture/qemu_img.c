#include "capture/qemu_img.h"

#include "config/units.h"
#include "files/files.h"
#include "files/programs.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

void qemu_put_option(FILE *out, size_t depth, const char *child, const char *key, const char *value)
{
    if (ftell(out) > 0)
        fputc(',', out);
    while (depth-- > 0)
        fputs("backing.", out);
    fprintf(out, "%s%s=", child, key);
    for (; *value; value++)
        fprintf(out, *value == ',' ? ",%c" : "%c", *value);
}

void qemu_put_file(FILE *out, size_t depth, const char *child, const char *path, bool locks)
{
    struct stat status;
    bool is_device = stat(path, &status) == 0 && S_ISBLK(status.st_mode);
    qemu_put_option(out, depth, child, "driver", is_device ? "host_device" : "file");
    qemu_put_option(out, depth, child, "filename", path);
    if (!locks)
        qemu_put_option(out, depth, child, "locking", "off");
}

struct layer_file {
    const char *path, *driver;
    const char *data_file; /* The external data file of a qcow2, or NULL. */
    bool has_backing_file; /* qemu-img is told not to open the backing file. */
};

/* Returns the command's JSON output as a stream to read and close, even if the command failed. It
 * is NULL only if the command could not be set up. */
static FILE *run_qemu_img(const char *command, struct layer_file file, struct error *error)
{
    char *options = NULL;
    size_t length;
    FILE *out = open_memstream(&options, &length);
    if (out) {
        qemu_put_option(out, 0, "", "driver", file.driver);
        qemu_put_file(out, 0, "file.", file.path, false);
        if (file.data_file)
            qemu_put_file(out, 0, "data-file.", file.data_file, false);
        if (file.has_backing_file)
            qemu_put_option(out, 0, "", "backing", "");
    }
    out = out && fclose(out) == 0 ? tmpfile() : NULL;
    const char *words[] = {"qemu-img", command, "--force-share", "--output=json", "--image-opts",
                           options,    NULL};
    if (!out) {
        error_set(error, ERROR_RUN, "cannot run qemu-img: %s", strerror(errno));
    } else if (!program_run_offline((struct invocation){words, .out = out}, error)) {
        /* Its message repeats the options before it gives the reason. */
        const char *reason = strstr(error->message, options);
        if (reason && strncmp(reason += strlen(options), "': ", 3) == 0)
            memmove(error->message, reason + 3, strlen(reason + 3) + 1);
    }
    if (out)
        rewind(out);
    free(options);
    return out;
}

static json_t *ask(const char *command, struct layer_file file, struct error *error)
{
    FILE *out = run_qemu_img(command, file, error);
    json_t *answer = out ? json_loadf(out, 0, NULL) : NULL;
    if (out)
        fclose(out);
    return answer;
}

json_t *qemu_img_info(const char *path, const char *driver, struct error *error)
{
    json_t *info = ask("info", (struct layer_file){path, .driver = driver}, error);
    if (!info)
        error_set(error, ERROR_RUN, "it gave no reason");
    if (!info && !strcasestr(error->message, "support"))
        error_prefix(error, "QEMU cannot open %s, which may be cut short or damaged",
                     file_name_of(path));
    return info;
}

static bool reaches(const char *path, uint64_t end, struct error *error)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    off_t size = fd < 0 ? -1 : lseek(fd, 0, SEEK_END);
    close_if_open(fd);
    return size < 0 || (uint64_t)size >= end ||
           fail_input(error, "%s ends at least %s before its data does", file_name_of(path),
                      quantity_rounded((double)(end - (uint64_t)size), DIMENSION_BYTES).text);
}

/* Calls `visit` for each extent of the disk whose data lies uncompressed in this layer's file. The
 * map of a large disk is long, so it is parsed a line, which is one extent, at a time. */
static bool visit_map(struct layer_file file,
                      void (*visit)(void *context, struct extent in_disk, uint64_t file_offset),
                      void *context, struct error *error)
{
    FILE *map = run_qemu_img("map", file, error);
    for (char line[512]; map && fgets(line, sizeof line, map);) {
        json_t *extent = json_loads(line + (*line == '['), JSON_DISABLE_EOF_CHECK, NULL);
        json_int_t start, offset, length;
        if (json_is_true(json_object_get(extent, "data")) &&
            json_unpack(extent, "{sI sI sI}", "start", &start, "offset", &offset, "length",
                        &length) == 0)
            visit(context, (struct extent){(uint64_t)start, (uint64_t)length}, (uint64_t)offset);
        json_decref(extent);
    }
    if (map)
        fclose(map);
    return !error->kind;
}

static void note_end(void *end, struct extent in_disk, uint64_t file_offset)
{
    *(uint64_t *)end = max_u64(*(uint64_t *)end, file_offset + in_disk.bytes);
}

static bool holds_mapped_data(struct layer_file file, const char *data_path, struct error *error)
{
    uint64_t end = 0;
    return visit_map(file, note_end, &end, error) && reaches(data_path, end, error);
}

struct locating {
    const struct extent_list *in_disk;
    struct extent_list *in_file;
    struct error *error;
};

static void locate_parts(void *context, struct extent mapped, uint64_t file_offset)
{
    const struct locating *locating = context;
    for (struct extent rest = mapped, part;
         (part = first_part_inside(locating->in_disk, rest)).bytes > 0;
         rest = extent_after(rest, part))
        extent_list_add(locating->in_file,
                        (struct extent){file_offset + part.offset - mapped.offset, part.bytes},
                        locating->error);
}

bool qemu_img_locate(const char *path, const char *driver, bool has_backing_file,
                     const struct extent_list *in_disk, struct extent_list *in_file,
                     struct error *error)
{
    bool ok = visit_map((struct layer_file){path, driver, NULL, has_backing_file}, locate_parts,
                        &(struct locating){in_disk, in_file, error}, error);
    extent_list_sort(in_file);
    return ok;
}

static bool holds_flat_extents(const json_t *info, struct error *error)
{
    const json_t *details = json_object_get(json_object_get(info, "format-specific"), "data");
    const json_t *extent;
    size_t at;
    json_array_foreach (json_object_get(details, "extents"), at, extent) {
        const char *path, *kind;
        json_int_t bytes;
        if (json_unpack((json_t *)extent, "{ss ss sI}", "filename", &path, "format", &kind,
                        "virtual-size", &bytes) == 0 &&
            (strcmp(kind, "FLAT") == 0 || strcmp(kind, "VMFS") == 0) &&
            !reaches(path, (uint64_t)bytes, error))
            return false;
    }
    return true;
}

/* The check finds what the map cannot: lost tables, and lost clusters that were compressed. It also
 * fails for leaked clusters, which harm no data. For a VMDK it gives no report if it finds a fault.
 */
static bool passes_check(struct layer_file file, struct error *error)
{
    json_t *report = ask("check", file, &(struct error){0});
    bool passes = report && json_integer_value(json_object_get(report, "corruptions")) == 0 &&
                  json_integer_value(json_object_get(report, "check-errors")) == 0;
    json_decref(report);
    return passes ||
           fail_input(error, "`qemu-img check` finds errors in %s", file_name_of(file.path));
}

bool qemu_img_finds_whole(const char *path, const char *driver, const json_t *info,
                          const char *data_path, struct error *error)
{
    bool has_data_file = data_path && strcmp(data_path, path) != 0;
    struct layer_file file = {path, driver, has_data_file ? data_path : NULL,
                              json_object_get(info, "backing-filename") != NULL};
    /* A qcow2 that was not closed may have stale reference counts, and still all of its data. */
    bool can_check =
        strcmp(driver, "vmdk") == 0 ||
        (strcmp(driver, "qcow2") == 0 && !json_is_true(json_object_get(info, "dirty-flag")));
    return (data_path ? holds_mapped_data(file, data_path, error)
                      : holds_flat_extents(info, error)) &&
           (!can_check || passes_check(file, error));
}
