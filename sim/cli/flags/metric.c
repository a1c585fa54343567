#include "cli/flags/metric.h"

#include "config/suggest.h"
#include "results/result.h"

bool check_metric(const char *key, struct error *error)
{
    struct suggestion suggestion = {.typed = key};
    for (const struct metric *metric = summary_metrics; metric->key; metric++)
        suggestion_consider(&suggestion, metric->key);
    return summary_metric(key) ||
           fail_input(error, "\"%s\" is not a summary key; did you mean \"%s\"?", key,
                      suggestion.nearest);
}
