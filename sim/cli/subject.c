#include "cli/subject.h"

#include "cli/common.h"

#include <string.h>

const struct flag study_flag = {"study", "ID",
                                .help = "a sweep, tuning, comparison or reproduction"};
const struct flag metric_flag = {"metric", "KEY",
                                 .help = "the summary key that a sweep's figures show"};

static bool find(const struct database *database, const char *sql, const char *noun,
                 const char *text, int64_t *id)
{
    if (!sql_integer(database, sql, json_pack("[o]", json_text(text)), id))
        return false;
    if (*id == 0 && strcmp(text, "latest") == 0)
        return fail_input(database->error, "%s holds no %s", database->path, noun);
    return *id != 0 || fail_input(database->error, "%s has no %s %s", database->path, noun, text);
}

bool find_run(const struct database *database, const char *text, int64_t *id)
{
    return find(database, "SELECT max(id) FROM runs WHERE id = ?1 OR ?1 = 'latest'", "run", text,
                id);
}

bool read_subject(const struct arguments *arguments, const struct database *database,
                  struct subject *subject)
{
    const char *study = argument(arguments, &study_flag, NULL);
    *subject = (struct subject){.metric = argument(arguments, &metric_flag, "latency_mean_us")};
    if (!check_metric(subject->metric, database->error))
        return fail_within(database->error, "--metric");
    if (study && !find(database, "SELECT max(id) FROM studies WHERE id = ?1 OR ?1 = 'latest'",
                       "study", study, &subject->study_id))
        return false;
    if (arguments->operand_count > 0)
        return find_run(database, arguments->operands[0], &subject->run_id);
    return study ||
           (find_run(database, "latest", &subject->run_id) &&
            sql_integer(database, "SELECT study_id FROM runs WHERE id = ?",
                        json_pack("[I]", (json_int_t)subject->run_id), &subject->study_id));
}

void beside_database(const struct database *database, const char *name, char *path, size_t size)
{
    const char *slash = strrchr(database->path, '/');
    snprintf(path, size, "%.*s%s", slash ? (int)(slash - database->path) + 1 : 0, database->path,
             name);
}
