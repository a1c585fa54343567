/* A warning that a key has no effect must be true. */
#include "tests/support/test.h"

#include "catalog/key_needs.h"
#include "catalog/schema.h"
#include "dedup/scheme.h"
#include "results/result.h"

static const char *const machines[] = {
    "'metadata.backend': 'leveldb'",
    "'metadata.backend': 'cbt', 'device.model': 'hdd', 'host.cache': true, 'cpu.hash': 'sha1', "
    "'controller.policy': 'adaptive', 'metadata.tables': 'in-backend', "
    "'workload.locality.enabled': true",
    "'metadata.backend': 'memory', 'device.raid5.disks': 3, 'workload.pacing': 'open'",
};

/* Gives the option some value that it does not have. Returns false if it has no such scalar. */
static bool change(struct config *config, const struct hiods_option *option)
{
    struct error error = {0};
    const json_t *old = config_value(config, option->key);
    if (option->type == HIODS_BOOLEAN)
        return config_set(config, option->key, json_is_true(old) ? "false" : "true", &error);
    if (option->type == HIODS_CHOICE) {
        bool is_first =
            json_is_string(old) && strcmp(json_string_value(old), option_choice(option, 0)) == 0;
        return config_set(config, option->key, option_choice(option, is_first), &error);
    }
    double number = option_is_numeric(option) ? config_number(config, option->key) : -1;
    return number != -1 &&
           config_set_nearest(config, option->key,
                              number > option->min ? number / 2 : 2 * option->min + 8, &error);
}

static const char *outcome_of(const struct config *config)
{
    json_t *run = keep_json(result_to_json(simulation(config, NULL)));
    json_object_del(run, "config");
    json_object_del(run, "wall_seconds");
    return keep(json_dumps(run, 0), free);
}

/* All the keys that are called idle change at once, but for those that would wake others. */
TEST_EACH(keys_that_are_called_idle_change_nothing, 12 * COUNT_OF(machines))
{
    const char *text =
        format("{'scheme': '%s', %s, 'workload.span': '8MiB', 'workload.phases': [{'write': "
               "'6MiB', 'read': '2MiB', 'rate_iops': 5000, 'flush_every': 99}]}",
               scheme_type_at((size_t)_i % 12)->name, machines[_i / 12]);
    const struct config *plain = config_of("%s", text);
    struct config *changed = config_of("%s", text);
    const struct hiods_option *option;
    int count = 0;
    for (size_t table = 0; (option = full_schema(NULL, table)); table++)
        for (; option->key; option++)
            count += *key_need_in_run(plain, option->key, GENERATED_WORKLOAD).text &&
                     change(changed, option);
    ck_assert_int_gt(count, 100);
    const char *before = outcome_of(plain), *after = outcome_of(changed);
    size_t same = 0;
    while (before[same] && before[same] == after[same])
        same++;
    ck_assert_msg(!before[same], "%.80s became %.80s", before + same - 40, after + same - 40);
}
