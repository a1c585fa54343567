#include "cli/setup/data_operands.h"

#include "advise/census/file_survey.h"
#include "advise/trace_input.h"
#include "base/memory.h"
#include "base/wall_clock.h"
#include "capture/scan/scan_report.h"
#include "cli/flags/capture_flags.h"
#include "cli/flags/misplaced_operand.h"
#include "cli/flags/reading_flags.h"
#include "cli/flags/scan_flags.h"
#include "cli/setup/interrupts.h"
#include "config/json_file.h"
#include "files/files.h"
#include "study/simulate.h"
#include "workload/formats/binary.h"

#include <stdlib.h>
#include <string.h>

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
    }
    data->traces = (struct trace_files){data->paths, counts[DATA_TRACE]};
    data->files = (struct trace_files){data->paths + DATA_FILES * count, counts[DATA_FILES]};
    data->sketches = (struct trace_files){data->paths + DATA_SKETCH * count, counts[DATA_SKETCH]};
    return true;
}

bool data_operands_add_workload(struct data_operands *data, const struct arguments *arguments,
                                const struct flag *flag, const struct config *config,
                                struct error *error)
{
    if (!has_flag(arguments, flag))
        return true;
    if (!(data->workload_paths =
              memory_alloc(arguments->given_count, sizeof *data->workload_paths, error)))
        return false;
    data->workload.paths = data->workload_paths;
    for (size_t at = 0; at < arguments->given_count; at++)
        if (arguments->given[at].flag == flag)
            data->workload_paths[data->workload.count++] = arguments->given[at].value;
    if (!trace_files_can_be_reread(data->workload))
        return fail_input(
            error,
            "--workload: it is replayed once for each option, so give a file and not a pipe");
    /* A fault in the trace must show before the scan, and not hours later. */
    struct workload checked = {0};
    struct config *reading = config_copy(config, error);
    bool ok = reading && config_set(reading, "workload.content", "unique", error) &&
              workload_prepare(&checked, data->workload, reading, 0, catch_interrupts(), error);
    config_destroy(reading);
    workload_release(&checked);
    return ok || fail_within(error, "--workload");
}

static void list_outputs(const struct arguments *arguments, struct file_selection *files)
{
    size_t count = 0;
    for (size_t at = 0; at < arguments->given_count && count < COUNT_OF(files->outputs); at++)
        if (arguments->given[at].flag->use == WRITES_FILE)
            files->outputs[count++] = arguments->given[at].value;
}

/* The inventory counts reserved space, and the free space in images. So if it seems too large for
 * the question, a walk finds the true size. */
static bool check_size(const struct data_operands *data, const struct question *question,
                       struct error *error)
{
    if (question_suits(question, (double)data->inventory->bytes, &(struct error){0}))
        return true;
    double bytes = survey_data_bytes(data->reading.request, error);
    return !error->kind && question_suits(question, bytes, error);
}

/* The checkpoints may lie among the data, and are no part of it. */
static bool list_files(struct data_operands *data, const struct question *question,
                       struct error *error)
{
    struct reading *reading = &data->reading;
    struct file_selection *files = &reading->request.files;
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%.*s",
             (int)(file_name_of(reading->checkpoint) - reading->checkpoint), reading->checkpoint);
    struct error refusal = {0};
    if (!output_check(reading->checkpoint, &(struct input_files){0}, &refusal)) {
        if (reading->time_limit_ns > 0)
            return fail_input(
                error, "--time-limit needs a folder for its checkpoints, so set XDG_CACHE_HOME: %s",
                refusal.message);
        fprintf(stderr,
                "hiods-sim: warning: an interrupted scan will be lost, unless you set "
                "XDG_CACHE_HOME: %s\n",
                refusal.message);
        reading->cannot_save = true;
    }
    chmod(folder, S_IRWXU); /* A checkpoint has the names and the hashes of what may be private. */
    stat(folder, files->own_files);
    if (!(reading->inventory = data->inventory =
              inventory_take(files, reading->request.stop, error)))
        return false;
    reading->report = scan_report_begin(files, data->inventory, true);

    data->inputs.scan = json_pack("[O]", reading->report);
    return check_size(data, question, error);
}

static bool check_inputs(struct data_operands *data, const struct question *question,
                         struct error *error)
{
    const struct reading *reading = &data->reading;
    double share = data->files.count + data->traces.count == 0 ? NAN
                   : reading->time_limit_ns > 0                ? 0
                                                               : reading->share;
    return inputs_open_sketches(&data->inputs, data->sketches, reading->census->seed, error) &&
           (data->files.count == 0 || list_files(data, question, error)) &&
           inputs_relate(&data->inputs, error) && inputs_check_shares(&data->inputs, share, error);
}

/* A checkpoint includes the traces that came before its scan. */
static bool read_traces_and_files(struct data_operands *data, const struct arguments *arguments,
                                  const struct config *config, struct error *error)
{
    struct reading *reading = &data->reading;
    const struct scan_request *request = &reading->request;
    if (data->files.count > 0 && has_flag(arguments, &restart_flag))
        reading_forget(reading);
    else if (data->files.count > 0 && !reading_resume(reading, error))
        return false;
    if (reading->was_resumed) {
        fprintf(stderr,
                "hiods-sim: going on from the last scan's checkpoint; --restart begins again\n");
    } else {
        struct run_control control = {
            .stop = request->stop, .progress = request->progress, .context = request->context};
        reading->census->hashes_sizes = inputs_hash_sizes(&data->inputs);
        if (data->traces.count > 0 &&
            !(read_traces_into(reading->census, data->traces, config, &control, error) &&
              inputs_check_traces(&data->inputs, reading->census->sources, error)))
            return false;
    }
    return data->files.count == 0 || reading_run(reading, error);
}

/* Only now are the backing files known. A checkpoint or Ctrl-C may also have given the scan another
 * share than was asked for. */
static bool check_scan(struct data_operands *data, struct error *error)
{
    const struct census *census = data->reading.census;
    const struct file_selection *files = &data->reading.request.files;
    if (census_sum(census).blocks == 0 && data->sketches.count == 0 &&
        (files->exclusion_count > 0 || files->stays_on_one_file_system))
        return fail_input(
            error, "there is no data, apart from what --exclude or --one-file-system leaves out");
    json_array_set(data->inputs.scan, 0,
                   json_array_get(census->sources, json_array_size(census->sources) - 1));
    return inputs_relate(&data->inputs, error) &&
           inputs_check_shares(&data->inputs, census->read_share, error);
}

/* The sources from `first_of_sketch` on were read by another command, and are named. */
static void pass_on_findings(struct data_operands *data, size_t first_of_sketch)
{
    const json_t *source, *sentence;
    size_t at, line;
    json_array_foreach (data->reading.census->sources, at, source) {
        json_t *name =
            at >= first_of_sketch && json_object_get(source, "paths") ? source_name(source) : NULL;
        json_array_foreach (json_object_get(source, "warnings"), line, sentence)
            if (json_is_string(sentence))
                json_append_format(data->warnings, "%s%s%s%s", name ? "in the sketch of " : "",
                                   name ? json_string_value(name) : "", name ? ": " : "",
                                   json_string_value(sentence));
        json_array_foreach (json_object_get(source, "notes"), line, sentence)
            if (json_is_string(sentence))
                json_array_append(data->notes, (json_t *)sentence);
        json_decref(name);
    }
}

bool data_operands_read(struct data_operands *data, const struct arguments *arguments,
                        const struct question *question, struct progress *progress,
                        struct error *error)
{
    struct reading *reading = &data->reading;
    reading->began_ns = wall_clock_ns();
    reading->request.files =
        (struct file_selection){data->files.paths, .path_count = data->files.count};
    reading->warnings = data->warnings;
    reading->notes = data->notes;
    data->inputs.are_all_separate = has_flag(arguments, &separate_flag);
    list_outputs(arguments, &reading->request.files);
    if (!read_sample_share(arguments, &reading->content_share, error) ||
        !read_reading_flags(arguments, data->traces.count > 0, reading, error) ||
        !read_scan_flags(arguments, progress, &reading->request, error) ||
        !(reading->census = census_create(reading->content_share,
                                          (uint64_t)config_general(question->config).seed, error)))
        return false;
    if (reading->request.containers == READ_INSIDE)
        reading->request.containers = READ_BOTH_WAYS;
    if (!check_inputs(data, question, error) ||
        !read_traces_and_files(data, arguments, question->config, error))
        return false;
    data->has_recording = reading->census->totals.recordings > 0;
    size_t own_sources = json_array_size(reading->census->sources);
    if (data->sketches.count > 0)
        reading_keep(reading);
    if ((data->files.count > 0 && !check_scan(data, error)) ||
        !inputs_merge(&data->inputs, reading->census, error))
        return false;
    pass_on_findings(data, own_sources);
    data->earlier = inputs_earlier_census(&data->inputs, reading->census, data->warnings, error);
    return !error->kind;
}

void data_operands_release(struct data_operands *data)
{
    census_destroy(data->reading.census);
    census_destroy(data->earlier);
    release_scan_request(&data->reading.request);
    reading_release(&data->reading);
    inputs_release(&data->inputs);
    free(data->inventory);
    free(data->paths);
    free(data->workload_paths);
    json_decref(data->warnings);
    json_decref(data->notes);
}
