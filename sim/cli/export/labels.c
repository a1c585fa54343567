#include "cli/export/labels.h"

#include "catalog/schema.h"
#include "config/json_file.h"
#include "results/conclusions/prose.h"
#include "results/sweep_views.h"

#include <ctype.h>
#include <string.h>

/* The first suffix that fits counts. `kept` stands in the name for what was cut off. */
static const struct {
    const char *suffix, *unit, *kept;
} units[] = {
    {"_gib_s", "GiB s", "_space"},
    {"_mib_s", "MiB/s", ""},
    {"_gib", "GiB", ""},
    {"_mib", "MiB", ""},
    {"_us", "µs", ""},
    {"_seconds", "s", "_time"},
    {"_s", "s", ""},
    {"_ops", "requests", ""},
    {"iops", "requests/s", "throughput"},
};

static const char *const spellings[][2] = {
    {"pid", "PID"},     {"cpu", "CPU"},         {"nvme", "NVMe"},     {"hdd", "HDD"},
    {"zfs", "ZFS"},     {"vdo", "VDO"},         {"arc", "ARC"},       {"pod", "POD"},
    {"iops", "IOPS"},   {"leveldb", "LevelDB"}, {"raid5", "RAID-5"},  {"hiods", "HIODS"},
    {"dedis", "DEDIS"}, {"p999", "p99.9"},      {"sim", "simulated"},
};

/* Turns "pid.min_delay" into "PID min delay". */
static struct prose words_of(const char *key)
{
    struct prose words = {0};
    while (*key) {
        size_t length = strcspn(key, "._"), at = 0;
        while (at < COUNT_OF(spellings) &&
               !(strlen(spellings[at][0]) == length && strncmp(spellings[at][0], key, length) == 0))
            at++;
        say(&words, "%s", *words.text ? " " : "");
        if (at < COUNT_OF(spellings))
            say(&words, "%s", spellings[at][1]);
        else
            say(&words, "%.*s", (int)length, key);
        key += length + (key[length] != '\0');
    }
    *words.text = (char)toupper((unsigned char)*words.text);
    return words;
}

static json_t *metric_label(const char *metric)
{
    size_t length = strlen(metric);
    for (size_t at = 0; at < COUNT_OF(units); at++) {
        size_t cut = strlen(units[at].suffix);
        if (length < cut || strcmp(metric + length - cut, units[at].suffix) != 0)
            continue;
        struct prose stem = {0};
        say(&stem, "%.*s%s", (int)(length - cut), metric, units[at].kept);
        return json_pack("{ss ss}", "name", words_of(stem.text).text, "unit", units[at].unit);
    }
    return json_pack("{ss ss}", "name", words_of(metric).text, "unit", "");
}

/* A plug-in's key is unknown here, and so has no unit. */
static json_t *key_label(const char *key, const json_t *swept, const struct config *config)
{
    static const char *const dimensions[] = {[DIMENSION_NONE] = NULL,
                                             [DIMENSION_BYTES] = "size",
                                             [DIMENSION_TIME] = "time",
                                             [DIMENSION_RATE] = "rate"};
    const struct hiods_option *option =
        config ? config_option(config, key, &(struct error){0}) : NULL;
    const char *first_dot = strchr(key, '.');
    struct prose name = words_of(first_dot != strrchr(key, '.') ? first_dot + 1 : key);
    if (option && option->unit)
        say(&name, " (%s)", option->unit);
    return json_pack("{ss ss ss?}", "name", name.text, "brief", swept_key_brief(key, swept),
                     "dimension", option ? dimensions[option_dimension(option)] : NULL);
}

json_t *figure_labels(const char *metric, const json_t *swept)
{
    struct config *config = config_create(full_schema, NULL, &(struct error){0});
    json_t *labels = metric_label(metric), *keys = json_object();
    for (size_t at = 0; at < json_array_size(swept); at++) {
        const char *key = text_at(json_array_get(swept, at), "key");
        json_object_set_new(keys, key, key_label(key, swept, config));
    }
    json_object_set_new(labels, "keys", keys);
    config_destroy(config);
    return labels;
}
