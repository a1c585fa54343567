#include "cli/export/plotting.h"

#include "cli/flags/metric.h"
#include "cli/setup/database.h"
#include "config/json_file.h"
#include "results/conclusions/prose.h"

#include <limits.h>

/* The first metric's figure has the plain name, and the others add the metric to it. */
static struct prose stem_of(const struct subject *subject, const struct figure_request *request,
                            bool names_metric)
{
    struct prose stem = {0};
    bool is_overlay = request->run_count > 1;
    say(&stem, "%s", is_overlay ? "runs" : request->figure->of_study ? "study" : "run");
    for (size_t at = 0; at < (is_overlay ? request->run_count : 1); at++)
        say(&stem, "-%lld", (long long)(is_overlay ? subject->run_ids[at] : request->id));
    say(&stem, "-%s%s%s", request->figure->name, names_metric ? "-" : "",
        names_metric ? request->metric : "");
    return stem;
}

static bool draw(const struct database *database, const struct subject *subject,
                 struct figure_request look, bool names_metric, json_t *paths)
{
    struct figure_request request = subject_figure(subject, look);
    struct prose stem = stem_of(subject, &request, names_metric);
    bool drawn = false;
    request.stem = stem.text;
    if (request.id != 0 && !subject_draw(database, subject, &request, &drawn))
        return false;
    if (drawn)
        json_append_format(paths, "%s/%s.%s", request.folder, stem.text,
                           figure_formats[request.format]);
    return true;
}

bool plot_subject(const struct arguments *arguments, const struct database *database,
                  struct subject subject, struct figure_request look, json_t *paths)
{
    const struct figure *only = look.figure;
    const char *metric = argument_at(arguments, &metric_flag, 0);
    for (size_t at = 0; at == 0 || (metric = argument_at(arguments, &metric_flag, at)); at++) {
        if (metric && !check_metric(metric, database->error))
            return fail_within(database->error, "--metric");
        subject.metric = metric ? metric : subject.metric;
        for (look.figure = figures; look.figure->name; look.figure++)
            if ((!only || only == look.figure) && (at == 0 || look.figure->shows_metric) &&
                !draw(database, &subject, look, at > 0, paths))
                return false;
    }
    return true;
}

bool plot_sweep(const struct arguments *arguments, const struct database *database,
                int64_t study_id, enum figure_format format)
{
    char folder[PATH_MAX];
    beside_database(arguments, "figures", folder, sizeof folder);
    struct subject subject = {.study_id = study_id};
    json_t *paths = json_array();
    bool ok = subject_choose_axes(arguments, database, &subject) &&
              plot_subject(arguments, database, subject,
                           (struct figure_request){
                               .format = format, .folder = folder, .inputs = arguments->inputs},
                           paths);
    for (size_t at = 0; at < json_array_size(paths); at++)
        fprintf(has_flag(arguments, &json_flag) ? stderr : stdout, "%s\n",
                json_string_value(json_array_get(paths, at)));
    json_decref(paths);
    return ok;
}
