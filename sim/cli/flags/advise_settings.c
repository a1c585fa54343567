#include "cli/flags/advise_settings.h"

#include "advise/systems/search.h"
#include "cli/flags/question_flags.h"
#include "cli/flags/reading_flags.h"
#include "cli/flags/scan_flags.h"
#include "config/json_file.h"

#include <string.h>

/* `advise` searches these, unless --set fixes them. */
#define FIXABLE_KEYS "zfs.record_size", "zfs.compression", "vdo.compression", "vdo.index_memory"

static bool shapes_only_replay(const char *key)
{
    return !key_is_among(key, KEYS("!trace.join_gap", SIZING_KEYS, FIXABLE_KEYS));
}

static bool check_scan_flags(const struct arguments *arguments, const struct data_operands *data,
                             struct error *error)
{
    const struct flag *const *flag =
        FLAGS(&exclude_flag, &one_file_system_flag, &all_records_flag, &read_limit_flag,
              &read_share_flag, &time_limit_flag, &restart_flag);
    while (*flag && !has_flag(arguments, *flag))
        flag++;
    if (has_flag(arguments, &separate_flag) &&
        (data->sketches.count == 0 || arguments->operand_count < 2))
        return fail_input(
            error, "--separate applies to a sketch beside another input, and none was given");
    return !*flag || data->files.count > 0 ||
           fail_input(error,
                      "--%s applies to folders, images and devices, and only traces or sketches "
                      "were given",
                      (*flag)->name);
}

/* The kind of drive decides whether ZFS's table needs a special vdev. */
static bool is_for_purchase(const struct arguments *arguments, const char *key)
{
    return key_is_among(key, KEYS("device.model", "zfs.special_vdev")) &&
           (has_flag(arguments, &drive_flag) || has_flag(arguments, &layout_flag));
}

static void check_typed_keys(const struct arguments *arguments, const struct config *config,
                             struct data_operands *data, struct error *error)
{
    json_t *typed = suspect_typed_keys(config), *unused;
    const char *key;
    bool has_trace = data->traces.count + data->workload.count > 0;
    json_object_foreach (typed, key, unused) {
        struct quantity_text room;
        if (key_is_among(key, KEYS(FIXABLE_KEYS)))
            json_append_format(data->notes, "You fixed %s at %s, so no other value was tried.", key,
                               option_text(config_value(config, key), &room));
        else if (!has_trace && shapes_only_replay(key) && !is_for_purchase(arguments, key))
            error_set(error, ERROR_INPUT,
                      "--set %s: it shapes only the replay of a recording or of --workload, and "
                      "none was given",
                      key);
        else if (!has_trace &&
                 key_is_among(key, KEYS("trace.*", "workload.content", "compression.*")))
            error_set(error, ERROR_INPUT, "--set %s: it applies to traces, and none was given",
                      key);
    }
    json_decref(typed);
}

static void warn_of_keys_idle_in_replays(const struct config *config)
{
    json_t *suspects = suspect_typed_keys(config), *unused;
    const char *key;
    void *next;
    json_object_foreach_safe (suspects, next, key, unused)
        if (!shapes_only_replay(key))
            json_object_del(suspects, key);
    struct error ignored = {0};
    struct config *run = config_copy(config, &ignored);
    for (const char *const *setting =
             KEYS("scheme=vdo", "scheme=zfs", "zfs.compression=zstd", "metadata.device=sata-ssd");
         run && *setting && config_assign(run, *setting, &ignored); setting++)
        acquit_used_keys(suspects, run, TRACE_WORKLOAD);
    config_destroy(run);
    warn_of_suspects(suspects);
}

bool check_advise_settings(const struct arguments *arguments, const struct config *config,
                           struct data_operands *data, struct error *error)
{
    if (!check_scan_flags(arguments, data, error) || !check_fixed_settings(config, error))
        return false;
    if (config_general(config).block_size != MEASURED_BLOCK)
        return fail_input(error, "--set block_size: `advise` reads blocks of 4 KiB, and works out "
                                 "the larger ones from those");
    check_typed_keys(arguments, config, data, error);
    if (!error->kind)
        warn_of_keys_idle_in_replays(config);
    return !error->kind;
}

void warn_of_replay_keys(const struct arguments *arguments, const struct config *config,
                         json_t *warnings)
{
    json_t *typed = suspect_typed_keys(config), *unused;
    const char *key;
    json_object_foreach (typed, key, unused)
        if (shapes_only_replay(key) && !is_for_purchase(arguments, key))
            json_append_format(warnings, "%s had no effect, since no recording was replayed", key);
    json_decref(typed);
}
