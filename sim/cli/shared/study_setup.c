#include "cli/shared/study_setup.h"

bool setup_read(struct study_setup *setup, const struct arguments *arguments,
                const struct flag *vary_flag, struct error *error)
{
    setup->progress = progress_begin();
    setup->config = load_config(arguments, error);
    if (!setup->config || !read_pool_control(arguments, &setup->progress, &setup->control, error))
        return false;
    const char *text;
    for (size_t at = 0; (text = argument_at(arguments, vary_flag, at)); at++)
        if (!axes_add(&setup->axes, text, setup->config, error))
            return fail_within(error, "--vary %s", text);
    return true;
}

bool setup_open(struct study_setup *setup, const struct arguments *arguments, struct error *error)
{
    double budget = 2 * GIB;
    if (!argument_number(arguments, &memory_flag,
                         (struct hiods_option){.type = HIODS_BYTES, .max = 0x1p60}, &budget,
                         error) ||
        !open_database(arguments, DATABASE_WRITE, &setup->database, error) ||
        !workload_prepare(&setup->workload, trace_operands(arguments), setup->config,
                          (int64_t)budget, setup->control.run.stop, error))
        return false;
    if (setup->workload.shared && !shared_trace_is_in_memory(setup->workload.shared))
        fprintf(stderr,
                "hiods-sim: the trace needs more than --memory (%s), so each run streams it\n",
                quantity_rounded(budget, DIMENSION_BYTES).text);
    return true;
}

void setup_release(struct study_setup *setup)
{
    progress_end(&setup->progress);
    database_close(&setup->database);
    workload_release(&setup->workload);
    axes_release(&setup->axes);
    config_destroy(setup->config);
}

const struct flag rerun_flag = {"rerun",
                                .help = "run everything again, and reuse no stored result"};

void announce_reuse(const struct sweep_outcome *outcome, const char *things)
{
    if (outcome->stored_before > 0)
        fprintf(stderr,
                "hiods-sim: %zu of %zu %s were stored already by this build, and are reused; "
                "--rerun runs them again\n",
                outcome->stored_before, outcome->points, things);
}
