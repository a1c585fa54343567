/* hiods-sim runs */
#include "cli/print/print.h"
#include "cli/print/table.h"
#include "cli/setup/database.h"
#include "cli/setup/subject.h"

static const struct flag last_flag = {"last", "N", .help = "only the latest N"};

static bool run(const struct arguments *arguments, struct error *error)
{
    struct database database = {0};
    double last = -1;
    json_t *rows = NULL;
    if (argument_number(arguments, &last_flag,
                        (struct hiods_option){.type = HIODS_INTEGER, .min = 1, .max = 1e15}, &last,
                        error) &&
        open_database(arguments, DATABASE_READ, &database, error))
        rows =
            sql_rows(&database,
                     "SELECT * FROM (SELECT id, study_id, stored_at, status, scheme, iops, "
                     "  latency_mean_us, space_saved_gib, goal_met, "
                     "  coalesce(parameters, label) AS label FROM runs "
                     "WHERE ?1 IS NULL OR study_id = iif(?1 = 'latest', "
                     "  (SELECT max(id) FROM studies), ?1) ORDER BY id DESC LIMIT ?2) ORDER BY id",
                     json_pack("[s?I]", argument(arguments, &study_flag, NULL), (json_int_t)last));
    database_close(&database);
    if (!rows)
        return false;
    if (has_flag(arguments, &json_flag))
        print_json(rows);
    else
        print_table(rows);
    json_decref(rows);
    return true;
}

const struct command runs_command = {
    .name = "runs",
    .operands = "",
    .summary = "List the stored runs",
    .example = "runs --last 10",
    .flags = FLAGS(&study_flag, &last_flag, &db_flag, &json_flag),
    .run = run,
};
