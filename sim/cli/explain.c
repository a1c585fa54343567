/* hiods-sim explain CONFIG [TRACE...] */
#include "study/explain/explain.h"
#include "cli/print/print_study.h"
#include "cli/setup/study_setup.h"

static bool turn_blame_on(struct config *config, struct error *error)
{
    static const char key[] = "results.blame";
    return (!config_is_typed(config, key) || json_is_true(config_value(config, key)) ||
            fail_input(error, "--set %s: `explain` needs it to be true", key)) &&
           config_set(config, key, "true", error);
}

static bool run(const struct arguments *arguments, struct error *error)
{
    struct study_setup setup = {0};
    int64_t study_id = 0;
    bool ok =
        setup_read(&setup, arguments, NULL, error) && turn_blame_on(setup.config, error) &&
        setup_open(&setup, arguments, error) &&
        explanation_run(setup.config, &setup.workload, &setup.database, &setup.control, &study_id);
    progress_end(&setup.progress);
    ok = ok && print_study(arguments, &setup.database, study_id) &&
         draw_study(arguments, &setup.database, study_id, "causes");
    setup_release(&setup);
    return ok;
}

const struct command explain_command = {
    .name = "explain",
    .operands = "CONFIG [TRACE...]",
    .summary = "Say why a run is slow, and rank what would help",
    .details = "It runs the workload again with each part twice as fast, with each remedy, and "
               "without each main cause.",
    .example = "explain my.json trace.gz",
    .least_operands = 1,
    .most_operands = SIZE_MAX,
    .flags =
        FLAGS(&jobs_flag, &memory_flag, &set_flag, &plugin_flag, &db_flag, &json_flag, &check_flag),
    .keys = KEYS("*"),
    .run = run,
};
