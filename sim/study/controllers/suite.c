#include "study/controllers/suite.h"

#include "catalog/schema.h"
#include "config/json_file.h"
#include "control/controller.h"
#include "engine/control_setup.h"
#include "files/embedded.h"
#include "study/controllers/foresight.h"
#include "study/study.h"
#include "study/tune.h"

#include <limits.h>
#include <unistd.h>

/* The last policy has a bound on p99, at this many times that of the reference. */
#define LATENCY_ROOM 1.5
enum { MOST_PLATFORMS = 8, LOAD_BLOCK = 4096 };

enum policy {
    INLINE,
    REFERENCE,
    OFFLINE,
    THESIS,
    ALWAYS_PAUSING,
    TUNED,
    ADAPTIVE,
    ADAPTIVE_WITH_BOUND,
    POLICIES
};

static const char *const policy_names[] = {"inline",   "reference",    "offline",
                                           "thesis",   "thesis, 1 ns", "tuned",
                                           "adaptive", "adaptive, p99"};

struct platform {
    const char *hardware, *backend;
    double inline_iops;
    json_t *tuned; /* These are the best settings of the thesis's controller, by key. */
};

struct suite {
    const struct suite_request *request;
    json_t *document, *loads;
    struct platform platforms[MOST_PLATFORMS];
    size_t platform_count;
    struct study study;
};

static json_t *phases_of(const json_t *load, double inline_iops)
{
    json_t *phases = json_array(), *step;
    double read_share = json_number_value(json_object_get(load, "read_share"));
    size_t at;
    json_array_foreach (json_object_get(load, "steps"), at, step) {
        double rate = round(inline_iops * json_number_value(json_array_get(step, 1)));
        double requests = rate * json_number_value(json_array_get(step, 0));
        json_array_append_new(phases, json_pack("{sI sI sf}", "write",
                                                llround(requests * (1 - read_share)) * LOAD_BLOCK,
                                                "read", llround(requests * read_share) * LOAD_BLOCK,
                                                "rate_iops", rate));
    }
    return phases;
}

/* With no load, it is the generated workload with no phases of its own. */
static struct config *config_for(const struct suite *suite, const struct platform *platform,
                                 const json_t *load, struct error *error)
{
    struct config *config = config_create(full_schema, suite->request->plugins, error);
    const char *base = text_at(load, "config");
    json_t *phases = phases_of(load, platform->inline_iops);
    char *steps = json_array_size(phases) > 0 ? json_dumps(phases, JSON_STYLE) : NULL;
    bool ok =
        config &&
        (base ? config_load_text(config, embedded_text("configs/%s.json", base), base, error)
              : config_set_all(config, json_object_get(suite->document, "generated"), error)) &&
        (!steps || config_set(config, "workload.phases", steps, error)) &&
        (base || config_set(config, "results.sample_period",
                            json_object_get(load, "set") ? "1s" : "50ms", error)) &&
        config_set_all(config, json_object_get(load, "set"), error) &&
        config_set(config, "hardware", platform->hardware, error) &&
        config_set(config, "metadata.backend", platform->backend, error) &&
        config_set(config, "replay.drain", "timed", error) &&
        config_set_all(config, suite->request->overrides, error);
    free(steps);
    json_decref(phases);
    if (ok)
        return config;
    config_destroy(config);
    return NULL;
}

static bool measure_inline(const struct suite *suite, struct platform *platform,
                           const struct pool_control *control, struct error *error)
{
    struct config *config = config_for(suite, platform, NULL, error);
    struct result *result =
        config && config_set(config, "scheme", "inline", error) &&
                config_set(config, "replay.queue_depth", "32", error)
            ? simulate_workload(config, &(struct workload){0}, &control->run, error)
            : NULL;
    bool ok = result && result_is_done(result, error);
    platform->inline_iops = ok ? result->summary.iops : 0;
    result_destroy(result);
    config_destroy(config);
    return ok;
}

static bool tune_thesis(const struct suite *suite, struct platform *platform,
                        const struct database *database, const struct pool_control *control)
{
    struct error *error = database->error;
    struct config *config = config_for(suite, platform,
                                       json_object_get(suite->document, "tuned_on"), error),
                  *best = NULL;
    struct axes axes = {.count = 0};
    int64_t study_id;
    for (const char *const *range = config ? controller_type_of(config)->tuning_ranges : NULL;
         range && *range; range++)
        axes_add(&axes, *range, config, error);
    const json_t *more = json_object_get(json_object_get(suite->document, "tuned_on"), "vary");
    for (size_t at = 0; config && at < json_array_size(more); at++)
        axes_add(&axes, json_string_value(json_array_get(more, at)), config, error);
    struct workload generated = {0};
    struct tuning tuning = {config,
                            .workload = &generated,
                            .axes = &axes,
                            .starts = suite->request->is_quick ? 2 : 4,
                            .evaluations = suite->request->is_quick ? 2 : 50,
                            .allowance = USUAL_ALLOWANCE};
    if (!error->kind && (best = tuning_run(&tuning, database, control, &study_id)))
        platform->tuned = axes_values(&axes, best);
    axes_release(&axes);
    config_destroy(best);
    config_destroy(config);
    return platform->tuned != NULL;
}

static bool prepare_platforms(struct suite *suite, const struct database *database,
                              struct pool_control control)
{
    const json_t *profiles = json_object_get(suite->document, "hardware"),
                 *backends = json_object_get(suite->document, "backends");
    control.run.progress = NULL;
    suite->platform_count =
        suite->request->is_quick ? 1 : json_array_size(profiles) * json_array_size(backends);
    assert(suite->platform_count <= MOST_PLATFORMS);
    for (size_t at = 0; at < suite->platform_count; at++) {
        struct platform *platform = &suite->platforms[at];
        platform->hardware =
            json_string_value(json_array_get(profiles, at / json_array_size(backends)));
        platform->backend =
            json_string_value(json_array_get(backends, at % json_array_size(backends)));
        if (!measure_inline(suite, platform, &control, database->error) ||
            !tune_thesis(suite, platform, database, &control))
            return false;
    }
    return true;
}

static bool apply_policy(struct config *config, enum policy policy, const struct platform *platform,
                         const struct foresight *foresight, struct error *error)
{
    const char *key;
    json_t *value;
    json_object_foreach (policy == TUNED ? platform->tuned : NULL, key, value)
        if (json_is_boolean(value))
            config_set(config, key, json_is_true(value) ? "true" : "false", error);
        else if (json_is_number(value))
            config_set_nearest(config, key, json_number_value(value), error);
    if (policy == ALWAYS_PAUSING)
        config_set(config, "controller.pid.min_delay", "1ns", error);
    if (policy == ADAPTIVE_WITH_BOUND)
        config_set_nearest(
            config, "controller.target_latency",
            LATENCY_ROOM * 1e3 * foresight->runs[MODE_OFFLINE]->summary.latency_p99_us, error);
    return !error->kind &&
           config_set(config, "scheme", policy == OFFLINE ? "offline" : "hiods", error) &&
           config_set(config, "controller.policy", policy >= ADAPTIVE ? "adaptive" : "thesis",
                      error);
}

/* One load on one platform is a case. */
struct suite_case {
    size_t number;
    const json_t *load;
    const struct platform *platform;
    struct foresight foresight;
};

static bool store(struct suite *suite, const struct suite_case *one, enum policy policy,
                  const struct result *result, struct error *error)
{
    json_t *parameters = json_pack("{sI ss ss ss ss ss}", "case", (json_int_t)one->number, "load",
                                   text_at(one->load, "name"), "role", text_at(one->load, "role"),
                                   "hardware", one->platform->hardware, "backend",
                                   one->platform->backend, "policy", policy_names[policy]);
    if (policy == REFERENCE)
        json_object_set_new(parameters, "bound", foresight_to_json(&one->foresight));
    bool ok =
        result && result_is_done(result, error) &&
        study_store(&suite->study, one->number * POLICIES + policy, result, parameters, error);
    json_decref(parameters);
    return ok;
}

static bool run_policies(struct suite *suite, struct suite_case *one,
                         const struct workload *workload, const struct run_control *control,
                         struct error *error)
{
    struct config *given = config_for(suite, one->platform, one->load, error);
    bool ok = given && foresight_find(&one->foresight, given, workload, control, error) &&
              store(suite, one, INLINE, one->foresight.runs[MODE_INLINE], error) &&
              store(suite, one, REFERENCE, one->foresight.runs[MODE_OFFLINE], error);
    for (enum policy policy = OFFLINE; ok && policy < POLICIES; policy++) {
        struct config *config = config_copy(given, error);
        struct result *result =
            config && apply_policy(config, policy, one->platform, &one->foresight, error)
                ? simulate_workload(config, workload, control, error)
                : NULL;
        ok = store(suite, one, policy, result, error);
        result_destroy(result);
        config_destroy(config);
    }
    foresight_release(&one->foresight);
    config_destroy(given);
    return ok;
}

static bool run_case(void *context, size_t number, const struct run_control *control,
                     struct error *error)
{
    struct suite *suite = context;
    struct suite_case one = {number, json_array_get(suite->loads, number / suite->platform_count),
                             .platform = &suite->platforms[number % suite->platform_count]};
    char path[PATH_MAX];
    const char *trace = text_at(one.load, "trace");
    if (trace)
        snprintf(path, sizeof path, "%s/%s", suite->request->corpus, trace);
    struct workload workload = {.traces = {(const char *[]){path}, trace != NULL}};
    struct run_control quiet = {.check = control->check, .stop = control->stop};
    return run_policies(suite, &one, &workload, &quiet, error) ||
           fail_within(error, "%s", text_at(one.load, "name"));
}

static bool choose_loads(struct suite *suite, struct error *error)
{
    const struct suite_request *request = suite->request;
    char path[PATH_MAX];
    size_t at;
    json_t *load;
    json_array_foreach (json_object_get(suite->document, "loads"), at, load) {
        const char *trace = text_at(load, "trace");
        if ((trace && !request->corpus) || (request->is_quick && !json_object_get(load, "quick")))
            continue;
        if (trace && snprintf(path, sizeof path, "%s/%s", request->corpus, trace) > 0 &&
            access(path, R_OK) != 0)
            return fail_input(error, "--traces: there is no %s; `make corpus` records it", path);
        json_array_append(suite->loads, load);
    }
    return true;
}

bool suite_run(const struct suite_request *request, const struct database *database,
               const struct pool_control *control, int64_t *study_id)
{
    struct error *error = database->error;
    struct suite suite = {
        request,
        json_object_from_text(embedded_text("sim/study/controllers/suite.json"), "suite", error),
        .loads = json_array()};
    bool ok = suite.document && choose_loads(&suite, error) &&
              prepare_platforms(&suite, database, *control);
    if (ok) {
        json_t *spec =
            json_pack("{sO sb}", "set", request->overrides, "real_traces", request->corpus != NULL);
        ok = study_begin(&suite.study, database, "controllers", spec, STUDY_NEW) &&
             pool_run(json_array_size(suite.loads) * suite.platform_count, run_case, &suite,
                      control, error);
        study_release(&suite.study);
    }
    *study_id = suite.study.id;
    for (size_t at = 0; at < suite.platform_count; at++)
        json_decref(suite.platforms[at].tuned);
    json_decref(suite.loads);
    json_decref(suite.document);
    return ok;
}
