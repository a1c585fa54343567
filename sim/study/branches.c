#include "study/branches.h"

#include "driver/control_setup.h"
#include "kernel/memory.h"
#include "kernel/wall_clock.h"
#include "workload/streams.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

/* A child leaves its result in a file in memory. A slot with no file is free. */
struct child {
    pid_t pid;
    size_t at;
    struct config *config;
    FILE *file;
};

struct trunk {
    const struct branches *branches;
    const struct pool_control *control;
    struct error *error;
    struct child *children;
    size_t started, ended;
    bool has_branched;
    /* In a child, this is its own slot, and how long it waited for its turn. */
    const struct child *self;
    int64_t waited_ns;
};

/* A fork would not copy the thread that reads a streamed trace. */
bool can_branch_on(const char *key, const struct config *config, const struct workload *workload)
{
    const char *prefix = controller_type_of(config)->late_prefix;
    return prefix && strncmp(key, prefix, strlen(prefix)) == 0 && !streams_of(config) &&
           (workload->traces.count == 0 ||
            (workload->shared && shared_trace_is_in_memory(workload->shared)));
}

/* The result's other pointers are to constants, which a fork leaves where they were. */
static bool write_result(const struct result *result, FILE *file)
{
    json_t *parts = json_pack("[OOOOOO]", result->workload, result->warnings, result->switches,
                              result->streams, result->details, result->series);
    return fwrite(result, sizeof *result, 1, file) == 1 &&
           fwrite(result->samples, sizeof *result->samples, result->sample_count, file) ==
               result->sample_count &&
           json_dumpf(parts, file, JSON_COMPACT) == 0 && fflush(file) == 0;
}

static bool deliver(struct trunk *trunk, size_t at, const struct config *config,
                    struct result result)
{
    result.config = config_resolved(config);
    bool ok = (result.config || fail_memory(trunk->error)) &&
              trunk->branches->deliver(trunk->branches->context, at, config, &result, trunk->error);
    json_decref(result.config);
    return ok;
}

static void read_result(struct trunk *trunk, const struct child *child)
{
    struct result result;
    if (fseek(child->file, 0, SEEK_SET) != 0 ||
        fread(&result, sizeof result, 1, child->file) != 1 ||
        !(result.samples = memory_alloc(result.sample_count, sizeof *result.samples, trunk->error)))
        return;
    json_t *parts = fread(result.samples, sizeof *result.samples, result.sample_count,
                          child->file) == result.sample_count
                        ? json_loadf(child->file, JSON_ALLOW_NUL, NULL)
                        : NULL;
    if (json_unpack(parts, "[oooooo]", &result.workload, &result.warnings, &result.switches,
                    &result.streams, &result.details, &result.series) == 0)
        deliver(trunk, child->at, child->config, result);
    json_decref(parts);
    free(result.samples);
}

static void vacate(struct trunk *trunk, struct child *child)
{
    if (child->file)
        fclose(child->file);
    config_destroy(child->config);
    *child = (struct child){0};
    trunk->ended++;
}

static bool must_stop(const struct trunk *trunk)
{
    return trunk->error->kind ||
           (trunk->control->run.stop && atomic_load(trunk->control->run.stop));
}

static void start_child(struct trunk *trunk, struct child *child)
{
    const struct branches *branches = trunk->branches;
    child->at = trunk->started++;
    child->config = branches->config_of(branches->context, child->at, &(struct error){0});
    int descriptor = child->config ? memfd_create("result", MFD_CLOEXEC) : -1;
    if (descriptor < 0 || !(child->file = fdopen(descriptor, "w+")) || (child->pid = fork()) < 0) {
        vacate(trunk, child);
    } else if (child->pid == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        trunk->self = child;
    }
}

static void look_after(struct trunk *trunk, struct child *child)
{
    if (must_stop(trunk))
        kill(child->pid, SIGKILL);
    if (waitpid(child->pid, NULL, WNOHANG) == 0)
        return;
    /* A file that was left empty or unfinished fails to read. */
    read_result(trunk, child);
    vacate(trunk, child);
}

static void report_progress(const struct trunk *trunk)
{
    const struct run_control *whole = &trunk->control->run;
    if (whole->progress)
        whole->progress(whole->context, (double)trunk->ended / (double)trunk->branches->count);
}

/* Returns once in each child, and at last in the parent when every child has ended. */
static const struct config *branch(void *context)
{
    struct trunk *trunk = context;
    int64_t began_ns = wall_clock_ns();
    trunk->has_branched = true;
    while (trunk->ended < (must_stop(trunk) ? trunk->started : trunk->branches->count)) {
        for (struct child *child = trunk->children; child < trunk->children + trunk->control->jobs;
             child++) {
            if (child->file)
                look_after(trunk, child);
            if (!child->file && !must_stop(trunk) && trunk->started < trunk->branches->count)
                start_child(trunk, child);
            if (trunk->self) {
                trunk->waited_ns = wall_clock_ns() - began_ns;
                return child->config;
            }
        }
        report_progress(trunk);
        nanosleep(&(struct timespec){.tv_nsec = MILLISECOND}, NULL);
    }
    return NULL;
}

/* If the controller never read its late options, the trunk is every run. */
static void deliver_to_all(struct trunk *trunk, const struct result *result)
{
    const struct branches *branches = trunk->branches;
    for (size_t at = 0; !must_stop(trunk) && at < branches->count; at++) {
        struct config *config = branches->config_of(branches->context, at, &(struct error){0});
        if (config)
            deliver(trunk, at, config, *result);
        config_destroy(config);
    }
}

bool branches_run(const struct branches *branches, const struct pool_control *control,
                  struct error *error)
{
    struct trunk trunk = {branches, control, error,
                          .children = memory_alloc(control->jobs, sizeof(struct child), error)};
    struct run_control run = {
        .check = control->run.check, .stop = control->run.stop, .branching = {branch, &trunk}};
    struct error ignored = {0};
    struct config *config =
        trunk.children ? branches->config_of(branches->context, 0, &ignored) : NULL;
    struct source *source =
        config ? workload_source(branches->workload, config, run.stop, &ignored) : NULL;
    struct result *result = source ? simulate_source(config, source, &run, &ignored) : NULL;
    bool is_done = result && result->status == STATUS_DONE;
    if (trunk.self) {
        if (is_done)
            result->wall_seconds -= to_seconds(trunk.waited_ns);
        _exit(is_done && write_result(result, trunk.self->file) ? 0 : 1);
    }
    if (is_done && !trunk.has_branched)
        deliver_to_all(&trunk, result);
    result_destroy(result);
    source_destroy(source);
    config_destroy(config);
    free(trunk.children);
    return !error->kind;
}
