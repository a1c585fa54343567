#include "study/papers/paper.h"

#include "base/memory.h"
#include "catalog/schema.h"
#include "config/json_file.h"
#include "files/embedded.h"

#include <stdlib.h>
#include <string.h>

static const json_t *varied_keys(const struct trial *trial)
{
    return json_object_get(trial->experiment, "vary");
}

static const char *row_text(const struct trial *trial, size_t at)
{
    return json_string_value(json_array_get(trial->row, at));
}

static bool add_trial(struct paper *paper, const json_t *experiment, const json_t *row, int seed,
                      struct error *error)
{
    if (!array_reserve(paper->trials, paper->trial_capacity, paper->trial_count + 1, error))
        return false;
    struct trial *trial = &paper->trials[paper->trial_count++];
    *trial = (struct trial){.experiment = experiment, .row = row, .seed = seed};
    snprintf(trial->name, sizeof trial->name, "%s", text_at(experiment, "name"));
    for (size_t at = 0; at < json_array_size(varied_keys(trial)); at++) {
        size_t used = strlen(trial->name);
        snprintf(trial->name + used, sizeof trial->name - used, " %s", row_text(trial, at));
    }
    return true;
}

struct paper_names paper_names(void)
{
    struct paper_names names = {0};
    for (const struct embedded_file *file = embedded_files; file->path; file++) {
        char paper[32], extension[8];
        size_t used = strlen(names.text);
        if (sscanf(file->path, "published/%31[^.].%7s", paper, extension) == 2 &&
            strcmp(extension, "json") == 0)
            snprintf(names.text + used, sizeof names.text - used, "%s%s", used ? " " : "", paper);
    }
    return names;
}

bool paper_load(struct paper *paper, const char *name, struct error *error)
{
    *paper = (struct paper){.name = name};
    const char *text = embedded_text("published/%s.json", name);
    if (!text)
        return fail_input(error, "there is no paper \"%s\"; there are: %s", name,
                          paper_names().text);
    paper->document = json_object_from_text(text, name, error);
    size_t at;
    json_t *experiment;
    json_array_foreach (json_object_get(paper->document, "experiments"), at, experiment) {
        const json_t *rows = json_object_get(experiment, "rows");
        json_int_t seeds = json_integer_value(json_object_get(experiment, "seeds"));
        for (size_t row = 0; row < max_u64(1, json_array_size(rows)); row++)
            for (int seed = seeds > 0; seed <= seeds; seed++)
                if (!add_trial(paper, experiment, json_array_get(rows, row), seed, error))
                    return false;
    }
    return paper->document != NULL;
}

void paper_release(struct paper *paper)
{
    json_decref(paper->document);
    free(paper->trials);
}

static void keep_if(struct paper *paper, bool (*wanted)(const struct paper *, const struct trial *))
{
    size_t kept = 0;
    for (size_t at = 0; at < paper->trial_count; at++)
        if (wanted(paper, &paper->trials[at]))
            paper->trials[kept++] = paper->trials[at];
    paper->trial_count = kept;
}

static bool is_quick(const struct paper *paper, const struct trial *trial)
{
    size_t at;
    json_t *name;
    json_array_foreach (json_object_get(paper->document, "quick"), at, name)
        if (strcmp(json_string_value(name), trial->name) == 0 && trial->seed <= 1)
            return true;
    return false;
}

static bool is_fit(const struct paper *paper, const struct trial *trial)
{
    (void)paper;
    return trial_metric(trial, 0) && strcmp(trial_role(trial), "fit") == 0;
}

void paper_keep_quick(struct paper *paper)
{
    keep_if(paper, is_quick);
}

void paper_keep_fit(struct paper *paper)
{
    keep_if(paper, is_fit);
}

struct config *trial_config(const struct trial *trial, const json_t *overrides, struct error *error)
{
    struct config *config = config_create(full_schema, trial->plugins, error);
    bool ok = config != NULL;
    const json_t *bases = json_object_get(trial->experiment, "configs");
    for (size_t at = 0; ok && at < json_array_size(bases); at++) {
        const char *base = json_string_value(json_array_get(bases, at));
        ok = config_load_text(config, embedded_text("configs/%s.json", base), base, error);
    }
    ok = ok && config_set_all(config, json_object_get(trial->experiment, "set"), error);
    for (size_t at = 0; ok && at < json_array_size(varied_keys(trial)); at++)
        ok = config_set(config, json_string_value(json_array_get(varied_keys(trial), at)),
                        row_text(trial, at), error);
    ok = ok && (trial->seed == 0 || config_set_number(config, "seed", trial->seed, error));
    if (ok && config_set(config, "label", trial->name, error) &&
        config_set_all(config, overrides, error))
        return config;
    config_destroy(config);
    return NULL;
}

const char *trial_metric(const struct trial *trial, size_t at)
{
    return json_string_value(json_array_get(json_object_get(trial->experiment, "metrics"), at));
}

double trial_published(const struct trial *trial, size_t at)
{
    return json_number_value(json_array_get(trial->row, json_array_size(varied_keys(trial)) + at));
}

const char *trial_role(const struct trial *trial)
{
    return row_text(trial, json_array_size(trial->row) - 1);
}
