#include "cli/setup/data_operands.h"

#include "advise/census/sketch.h"
#include "advise/census/survey.h"
#include "base/memory.h"
#include "cli/flags/capture_flags.h"
#include "cli/flags/misplaced_operand.h"
#include "cli/flags/scan_flags.h"
#include "cli/print/scan_findings.h"
#include "config/json_file.h"
#include "files/files.h"
#include "workload/formats/binary.h"
#include "workload/trace/trace.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <xxhash.h>

const struct flag restart_flag = {"restart",
                                  .help = "begin again, and do not go on with an interrupted scan"};

enum data_kind { DATA_TRACE, DATA_FILES, DATA_SKETCH, DATA_KINDS };

/* Returns DATA_KINDS if the file's first bytes do not settle its kind. */
static enum data_kind kind_by_start(const char *path)
{
    struct unwrapped_file *file = unwrapped_file_open(path, &(struct error){0});
    enum data_kind kind = !file                                                      ? DATA_KINDS
                          : container_member(file->container)                        ? DATA_FILES
                          : is_binary_trace_but_for_magic(input_ahead(&file->input)) ? DATA_TRACE
                                                                                     : DATA_KINDS;
    unwrapped_file_close(file);
    return kind;
}

/* A folder or an archive is data, even if there are traces in it. */
static enum data_kind kind_of(const char *path, const struct arguments *arguments)
{
    struct stat status;
    bool exists = stat(path, &status) == 0;
    if (strcmp(path, "-") == 0 || (exists && S_ISFIFO(status.st_mode)))
        return DATA_TRACE;
    if (!exists || !S_ISREG(status.st_mode) || has_flag(arguments, &raw_flag))
        return DATA_FILES;
    if (is_binary_trace_file(path))
        return DATA_TRACE;
    if (is_sketch(path))
        return DATA_SKETCH;
    enum data_kind kind = kind_by_start(path);
    return kind != DATA_KINDS ? kind : is_trace_file(path) ? DATA_TRACE : DATA_FILES;
}

static bool read_traces(struct data_operands *data, const struct config *config,
                        const struct run_control *control, struct error *error)
{
    struct census *census = data->census;
    struct source *source = trace_open(data->traces, config, control->stop, error);
    bool ok = source && survey_workload(census, config, source, control, error);
    if (ok) {
        json_t *workload = source->ops->describe(source, data->warnings);
        census->totals.recordings = strcmp(text_at(workload, "format"), SCANNED_FORMAT) != 0;
        json_append_format(data->notes,
                           "%s%s read as a trace (%s). To read a file's own bytes, give --raw",
                           data->traces.count > 1 ? "Some files" : *data->traces.paths,
                           data->traces.count > 1 ? " were" : " was", text_at(workload, "format"));
        if (json_is_true(json_object_get(workload, "synthetic_content")))
            json_append_format(data->warnings,
                               "the trace has no fingerprints, so its duplicates are made up");
        json_decref(workload);
        for (struct group *group = census->groups; group < census->groups + census->group_count;
             group++)
            if (!*group->name)
                snprintf(group->name, sizeof group->name, "%s",
                         trace_volume_name(source, group->volume));
    }
    source_destroy(source);
    return ok || fail_within(error, "%s",
                             data->traces.count == 1 ? "reading the trace" : "reading the traces");
}

static void hash_text(XXH3_state_t *hash, const char *text)
{
    XXH3_128bits_update(hash, text, strlen(text) + 1);
}

/* The name follows from all that decides what a scan has counted when it stops. */
static bool name_checkpoint(const struct arguments *arguments, char *path, struct error *error)
{
    const struct flag *const deciding[] = {&exclude_flag,     &one_file_system_flag, &raw_flag,
                                           &all_records_flag, &sample_flag,          &set_flag};
    const char *cache = getenv("XDG_CACHE_HOME"), *home = getenv("HOME"), *value;
    XXH3_state_t *hash = XXH3_createState();
    if (!hash)
        return fail_memory(error);
    XXH3_128bits_reset(hash);
    hash_text(hash, getcwd(path, PATH_MAX) ? path : "");
    for (size_t at = 0; at < arguments->operand_count; at++)
        hash_text(hash, arguments->operands[at]);
    for (size_t flag = 0; flag < COUNT_OF(deciding); flag++) {
        hash_text(hash, deciding[flag]->name);
        for (size_t at = 0; (value = argument_at(arguments, deciding[flag], at)); at++)
            hash_text(hash, value);
    }
    bool has_cache = cache && *cache;
    snprintf(path, PATH_MAX, "%s%s/hiods-sim/scan-%016jx.unfinished",
             has_cache ? cache
             : home    ? home
                       : ".",
             has_cache ? "" : "/.cache", (uintmax_t)XXH3_128bits_digest(hash).low64);
    XXH3_freeState(hash);
    return true;
}

static bool scan_files(struct data_operands *data, const struct scan_request *request,
                       struct scan_place *place, const char *checkpoint, struct error *error)
{
    struct scan_counts counts;
    bool ok = survey_files(data->census, *request, place, &counts, error);
    if (ok) {
        describe_scan_findings(&counts, data->warnings, data->notes);
        unlink(checkpoint);
    } else if (atomic_load(request->stop) && *place->path) {
        struct error saving = {0};
        *error = (struct error){0};
        if (make_parent_folders(checkpoint, &saving) &&
            sketch_save(data->census, place, checkpoint, &(struct input_files){0}, &saving))
            error_set(error, ERROR_RUN, "interrupted; the same command goes on from here");
        else
            error_set(error, ERROR_RUN, "interrupted, and the scan could not be saved: %s",
                      saving.message);
    }
    findings_release(&counts.findings);
    return ok;
}

/* What the scan has counted includes the traces before it. */
static bool read_traces_and_files(struct data_operands *data, const struct arguments *arguments,
                                  const struct config *config, const struct scan_request *request,
                                  struct error *error)
{
    char checkpoint[PATH_MAX];
    struct scan_place place = {0};
    if (!name_checkpoint(arguments, checkpoint, error))
        return false;
    if (!has_flag(arguments, &restart_flag) && access(checkpoint, F_OK) == 0) {
        fprintf(stderr, "hiods-sim: going on with the interrupted scan; --restart begins again\n");
        if (!sketch_resume(data->census, &place, checkpoint, error))
            return fail_within(error, "give --restart");
        json_append_format(
            data->notes,
            "The scan went on from an interrupted one, and did not read again what that had read");
    } else if (data->traces.count > 0 &&
               !read_traces(data, config,
                            &(struct run_control){.stop = request->stop,
                                                  .progress = request->progress,
                                                  .context = request->context},
                            error)) {
        return false;
    }
    return request->files.path_count == 0 || scan_files(data, request, &place, checkpoint, error);
}

static void list_outputs(const struct arguments *arguments, struct file_selection *files)
{
    size_t count = 0;
    for (size_t at = 0; at < arguments->given_count && count < COUNT_OF(files->outputs); at++)
        if (arguments->given[at].flag->use == WRITES_FILE)
            files->outputs[count++] = arguments->given[at].value;
}

bool data_operands_sort(struct data_operands *data, const struct arguments *arguments,
                        struct error *error)
{
    size_t count = arguments->operand_count, counts[DATA_KINDS] = {0};
    data->warnings = json_array();
    data->notes = json_array();
    if (!(data->paths = memory_alloc(DATA_KINDS * count, sizeof *data->paths, error)))
        return false;
    for (size_t at = 0; at < count; at++) {
        enum data_kind kind = kind_of(arguments->operands[at], arguments);
        data->paths[kind * count + counts[kind]++] = arguments->operands[at];
        if (kind == DATA_SKETCH && !sketch_verify(arguments->operands[at], error))
            return false;
    }
    data->traces = (struct trace_files){data->paths, counts[DATA_TRACE]};
    data->files = (struct trace_files){data->paths + DATA_FILES * count, counts[DATA_FILES]};
    data->sketches = (struct trace_files){data->paths + DATA_SKETCH * count, counts[DATA_SKETCH]};
    return true;
}

bool data_operands_read(struct data_operands *data, const struct arguments *arguments,
                        const struct config *config, struct progress *progress, struct error *error)
{
    double share;
    if (!read_sample_share(arguments, &share, error) ||
        !(data->census = census_create(share, (uint64_t)config_general(config).seed, error)))
        return false;
    struct scan_request request = {.files = {data->files.paths, .path_count = data->files.count}};
    list_outputs(arguments, &request.files);
    bool ok = read_scan_flags(arguments, progress, &request, error) &&
              read_traces_and_files(data, arguments, config, &request, error);
    release_scan_request(&request);
    data->has_recording = data->census->totals.recordings > 0;
    for (size_t at = 0; ok && at < data->sketches.count; at++)
        ok = sketch_merge(data->census, data->sketches.paths[at], error);
    return ok;
}

void data_operands_release(struct data_operands *data)
{
    census_destroy(data->census);
    free(data->paths);
    json_decref(data->warnings);
    json_decref(data->notes);
}
