/* hiods-sim reproduce PAPER */
#include "study/reproduce.h"
#include "cli/common.h"
#include "cli/progress.h"
#include "cli/table.h"
#include "study/paper_fit.h"

#include <math.h>
#include <string.h>
#include <unistd.h>

/* What a full-size run may need. */
#define BYTES_PER_JOB (2 * GIB)

static const struct flag quick_flag = {"quick", .help = "run a subset, in under a minute"};
static const struct flag fit_flag = {
    "fit", .help = "fit the paper's hardware profile to its `fit` rows, and print that instead"};

/* One line for each experiment, with its metrics side by side. */
static void print_comparisons(const json_t *comparisons)
{
    json_t *lines = json_array(), *line = NULL, *row;
    size_t at;
    json_array_foreach ((json_t *)comparisons, at, row) {
        bool first = !line || strcmp(text_at(line, "experiment"), text_at(row, "experiment")) != 0;
        if (first) {
            line = json_pack("{ss ss}", "experiment", text_at(row, "experiment"), "role",
                             strcmp(text_at(row, "role"), "fit") == 0 ? "fitted" : "predicted");
            json_array_append_new(lines, line);
        }
        /* A trailing blank keeps the second metric's keys apart from the first's. */
        char published[80];
        snprintf(published, sizeof published, "published %s", text_at(row, "metric"));
        json_object_set(line, published, json_object_get(row, "published"));
        json_object_set(line, first ? "simulated" : "simulated ",
                        json_object_get(row, "simulated"));
        json_object_set_new(line, first ? "error %" : "error % ",
                            json_number_or_null(round(number_at(row, "error_percent") * 10) / 10));
    }
    print_table(lines);
    json_decref(lines);
}

static void print_claims(const json_t *claims)
{
    json_t *lines = json_array(), *row;
    size_t at;
    json_array_foreach ((json_t *)claims, at, row)
        json_array_append_new(lines, json_pack("{ss sO sO sO}", "holds",
                                               number_at(row, "holds") != 0 ? "yes" : "NO", "claim",
                                               json_object_get(row, "claim"), "published",
                                               json_object_get(row, "published"), "simulated",
                                               json_object_get(row, "simulated")));
    print_table(lines);
    json_decref(lines);
}

static bool compare_with(const struct arguments *arguments, struct paper *paper,
                         const json_t *overrides, const struct pool_control *control,
                         struct error *error)
{
    struct database database;
    int64_t study_id = 0;
    if (has_flag(arguments, &quick_flag))
        paper_keep_quick(paper);
    bool ok = open_database(arguments, DATABASE_WRITE, &database, error) &&
              reproduce(paper, overrides, &database, control, &study_id);
    progress_end(control->run.context);
    json_t *report = ok ? reproduction_load(&database, study_id) : NULL;
    database_close(&database);
    if (!report)
        return false;
    if (has_flag(arguments, &json_flag)) {
        print_json(report);
    } else {
        printf("Study %lld: %s\n\n", (long long)study_id, text_at(paper->document, "source"));
        print_comparisons(json_object_get(report, "comparisons"));
        putchar('\n');
        print_table(json_object_get(report, "errors"));
        putchar('\n');
        print_claims(json_object_get(report, "claims"));
    }
    json_decref(report);
    return true;
}

static bool fit_to(struct paper *paper, const json_t *overrides, const struct pool_control *control,
                   struct error *error)
{
    paper_keep_fit(paper);
    json_t *profile = paper_fit(paper, overrides, control, error);
    progress_end(control->run.context);
    if (!profile)
        return false;
    print_json(profile);
    json_decref(profile);
    return true;
}

static bool run(const struct arguments *arguments, struct error *error)
{
    struct progress progress = progress_begin();
    struct pool_control control;
    struct paper paper = {0};
    json_t *overrides = set_arguments(arguments, error);
    bool ok = overrides && read_pool_control(arguments, &progress, &control, error) &&
              paper_load(&paper, arguments->operands[0], error);
    if (ok && !has_flag(arguments, &jobs_flag)) {
        int64_t memory = sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
        control.jobs = min_u64(control.jobs, (uint64_t)max_i64(1, memory / BYTES_PER_JOB));
    }
    ok = ok && (has_flag(arguments, &fit_flag)
                    ? fit_to(&paper, overrides, &control, error)
                    : compare_with(arguments, &paper, overrides, &control, error));
    paper_release(&paper);
    json_decref(overrides);
    return ok;
}

const struct command reproduce_command = {
    .name = "reproduce",
    .operands = "PAPER",
    .summary = "Run a paper's experiments and list its figures beside the simulated ones",
    .least_operands = 1,
    .most_operands = 1,
    .flags =
        FLAGS(&quick_flag, &fit_flag, &jobs_flag, &set_flag, &db_flag, &json_flag, &check_flag),
    .run = run,
};
