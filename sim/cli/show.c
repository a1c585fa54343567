/* hiods-sim show RUN */
#include "cli/print/print.h"
#include "cli/print/print_run.h"
#include "cli/print/print_study.h"
#include "cli/setup/database.h"
#include "cli/setup/subject.h"
#include "results/run_store.h"

static const struct flag config_flag = {"config", .help = "print only its config, to run it again"};

static bool show_run(const struct arguments *arguments, const struct database *database, int64_t id)
{
    json_t *run = run_load(database, id);
    if (!run)
        return false;
    if (has_flag(arguments, &config_flag)) {
        /* Every key is spelled out, so the profile's file is no longer needed. */
        json_object_set_new(json_object_get(run, "config"), "hardware", json_null());
        print_json(json_object_get(run, "config"));
    } else if (has_flag(arguments, &json_flag)) {
        print_json(run);
    } else {
        print_run(run);
        print_warnings(json_object_get(run, "warnings"));
    }
    json_decref(run);
    return true;
}

static bool run(const struct arguments *arguments, struct error *error)
{
    struct database database;
    struct subject subject;
    bool ok = open_database(arguments, DATABASE_READ, &database, error) &&
              read_subject(arguments, &database, &subject) &&
              (subject.run_id ? show_run(arguments, &database, subject.run_id)
                              : print_study(arguments, &database, subject.study_id));
    database_close(&database);
    return ok;
}

const struct command show_command = {
    .name = "show",
    .operands = "[RUN]",
    .summary = "Print a stored run, by default the latest, or with --study a study",
    .example = "show latest --config > again.json",
    .most_operands = 1,
    .flags = FLAGS(&config_flag, &study_flag, &metric_flag, &db_flag, &json_flag),
    .rules = RULES({&study_flag, EXCLUDES, FLAGS(&config_flag)},
                   {&study_flag, .relation = TAKES_NO_OPERAND},
                   {&metric_flag, NEEDS, FLAGS(&study_flag)}),
    .run = run,
};
