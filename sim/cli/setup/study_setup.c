#include "cli/setup/study_setup.h"

#include "base/memory.h"
#include "cli/flags/idle_keys.h"
#include "cli/setup/config.h"
#include "cli/setup/database.h"
#include "cli/setup/interrupts.h"

#include <stdlib.h>

/* The third field of a range is its count. */
static void announce_values(const struct arguments *arguments, const struct axis *axis,
                            const char *text)
{
    char name[sizeof axis->key + 1];
    json_t *sentences = json_array();
    snprintf(name, sizeof name, "%s=", axis->key);
    text += strcspn(text, "=");
    for (size_t at = 0; *text++ && (axis->values || at < 2); at++) {
        json_t *value = json_stringn(text, strcspn(text, ",:"));
        option_note_readings(axis->option, name, value, true, sentences);
        json_decref(value);
        text += strcspn(text, ",:");
    }
    announce_readings(arguments, sentences);
}

bool setup_read(struct study_setup *setup, const struct arguments *arguments,
                const struct flag *vary_flag, struct error *error)
{
    setup->progress = progress_begin();
    setup->config = load_config(arguments, error);
    if (!setup->config || !read_pool_control(arguments, &setup->progress, &setup->control, error))
        return false;
    const char *text;
    for (size_t at = 0; (text = argument_at(arguments, vary_flag, at)); at++) {
        if (!axes_add(&setup->axes, text, setup->config, error))
            return fail_within(error, "--vary %s", text);
        announce_values(arguments, &setup->axes.all[at], text);
    }
    return !axes_traces(&setup->axes) || trace_operands(arguments).count == 0 ||
           fail_input(error, "give traces either as operands or with --vary trace=, and not both");
}

static bool prepare(const struct study_setup *setup, struct workload *workload,
                    struct trace_files traces, double budget, struct error *error)
{
    if (!workload_prepare(workload, traces, setup->config, (int64_t)budget, setup->control.run.stop,
                          error))
        return false;
    if (workload->shared && !shared_trace_is_in_memory(workload->shared))
        fprintf(stderr,
                "hiods-sim: the trace needs more than --memory (%s), so each run streams it\n",
                quantity_rounded(budget, DIMENSION_BYTES).text);
    return true;
}

/* The traces share the memory equally. */
static bool prepare_each_trace(struct study_setup *setup, const struct axis *traces,
                               struct input_files *inputs, double budget, struct error *error)
{
    setup->trace_workloads = memory_alloc(traces->count, sizeof *setup->trace_workloads, error);
    setup->trace_paths = memory_alloc(traces->count, sizeof *setup->trace_paths, error);
    bool ok = setup->trace_workloads && setup->trace_paths;
    for (size_t at = 0; ok && at < traces->count; at++) {
        setup->trace_paths[at] = json_string_value(json_array_get(traces->values, at));
        ok = input_files_add(inputs, setup->trace_paths[at], INPUT_FILE, error) &&
             prepare(setup, &setup->trace_workloads[at],
                     (struct trace_files){&setup->trace_paths[at], 1},
                     budget / (double)traces->count, error);
    }
    return ok;
}

bool setup_open(struct study_setup *setup, const struct arguments *arguments, struct error *error)
{
    double budget = 2 * GIB;
    const struct axis *traces = axes_traces(&setup->axes);
    warn_of_idle_keys(arguments, setup->config, &setup->axes);
    return argument_number(arguments, &memory_flag,
                           (struct hiods_option){.type = HIODS_BYTES, .max = 0x1p60}, &budget,
                           error) &&
           open_database(arguments, DATABASE_WRITE, &setup->database, error) &&
           (traces ? prepare_each_trace(setup, traces, arguments->inputs, budget, error)
                   : prepare(setup, &setup->workload, trace_operands(arguments), budget, error));
}

void setup_release(struct study_setup *setup)
{
    progress_end(&setup->progress);
    database_close(&setup->database);
    workload_release(&setup->workload);
    for (size_t at = 0; setup->trace_workloads && at < axes_traces(&setup->axes)->count; at++)
        workload_release(&setup->trace_workloads[at]);
    free(setup->trace_workloads);
    free(setup->trace_paths);
    axes_release(&setup->axes);
    config_destroy(setup->config);
}

const struct flag rerun_flag = {"rerun",
                                .help = "run everything again, and reuse no stored result"};

const struct flag no_remedy_flag = {
    "no-remedy", .help = "make no further runs to find out why a key had no effect"};

void announce_reuse(const struct sweep_outcome *outcome, const char *things)
{
    if (outcome->stored_before > 0)
        fprintf(stderr,
                "hiods-sim: %zu of %zu %s were stored already by this build, and are reused; "
                "--rerun runs them again\n",
                outcome->stored_before, outcome->points, things);
}

void warn_of_replaced_keys(const struct study_setup *setup)
{
    for (const struct axis *axis = setup->axes.all; axis < setup->axes.all + setup->axes.count;
         axis++)
        if (config_is_typed(setup->config, axis->key))
            fprintf(
                stderr,
                "hiods-sim: warning: --set %s has no effect, since this study varies that key\n",
                axis->key);
}
