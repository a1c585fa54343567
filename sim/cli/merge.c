/* hiods-sim merge DB... */
#include "results/merge.h"
#include "cli/setup/database.h"

/* One bad file does not keep the others' runs out. */
static bool run(const struct arguments *arguments, struct error *error)
{
    struct database database;
    int64_t total = 0;
    size_t failures = 0;
    bool ok = open_database(arguments, DATABASE_WRITE, &database, error);
    struct error latest = {0};
    database.error = &latest;
    for (size_t at = 0; ok && at < arguments->operand_count; at++) {
        int64_t added;
        bool is_empty;
        if (database_merge(&database, arguments->operands[at], &added, &is_empty))
            total += added;
        else if (failures++ == 0)
            *error = latest;
        else
            fprintf(stderr, "hiods-sim: %s\n", latest.message);
        if (is_empty)
            fprintf(stderr, "hiods-sim: warning: %s is empty, and was left out\n",
                    arguments->operands[at]);
        latest.kind = ERROR_NONE;
    }
    if (ok && has_flag(arguments, &json_flag))
        printf("{\"runs_added\": %lld}\n", (long long)total);
    else if (ok)
        printf("Added %lld runs to %s\n", (long long)total, database.path);
    database_close(&database);
    return ok && failures == 0;
}

const struct command merge_command = {
    .name = "merge",
    .operands = "DB...",
    .summary = "Add other databases' runs to the one that --db names",
    .details = "A run that is there already is left out, so merging twice adds nothing.",
    .example = "merge results/results.db --db all.db",
    .least_operands = 1,
    .most_operands = SIZE_MAX,
    .flags = FLAGS(&db_flag, &json_flag),
    .run = run,
};
