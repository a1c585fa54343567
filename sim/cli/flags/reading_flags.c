#include "cli/flags/reading_flags.h"

#include "cli/flags/capture_flags.h"
#include "cli/flags/scan_flags.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <xxhash.h>

const struct flag read_share_flag = {
    "read-share", "SHARE",
    .help = "read only this share of all the data, such as 10%, and estimate the rest"};
const struct flag time_limit_flag = {
    "time-limit", "DURATION",
    .help = "read as large a share of all the data as fits in this time, such as 30min"};
const struct flag restart_flag = {
    "restart", .help = "begin again, and do not go on from an earlier scan's checkpoint"};
const struct flag separate_flag = {
    "separate",
    .help = "the sketches are of different hosts, even where they seem to be of the same data"};

static void hash_text(XXH3_state_t *hash, const char *text)
{
    XXH3_128bits_update(hash, text, strlen(text) + 1);
}

/* The name follows from all that decides what a scan has counted when it stops. */
static bool name_checkpoint(const struct arguments *arguments, bool has_traces, bool is_of_share,
                            char *path, struct error *error)
{
    const struct flag *const deciding[] = {&exclude_flag,     &one_file_system_flag, &raw_flag,
                                           &all_records_flag, &sample_flag,          &set_flag};
    const char *cache = getenv("XDG_CACHE_HOME"), *home = getenv("HOME"), *value;
    XXH3_state_t *hash = XXH3_createState();
    if (!hash)
        return fail_memory(error);
    XXH3_128bits_reset(hash);
    hash_text(hash, getcwd(path, PATH_MAX) ? path : "");
    for (size_t at = 0; at < arguments->operand_count; at++)
        hash_text(hash, arguments->operands[at]);
    for (size_t flag = 0; flag < COUNT_OF(deciding); flag++) {
        hash_text(hash, deciding[flag]->name);
        for (size_t at = 0; (value = argument_at(arguments, deciding[flag], at)); at++)
            if (deciding[flag] != &set_flag || has_traces || strncmp(value, "seed", 4) == 0)
                hash_text(hash, value);
    }
    if (is_of_share)
        hash_text(hash, read_share_flag.name);
    bool has_cache = cache && *cache;
    snprintf(path, PATH_MAX, "%s%s/hiods-sim/scan-%016jx",
             has_cache ? cache
             : home    ? home
                       : ".",
             has_cache ? "" : "/.cache", (uintmax_t)XXH3_128bits_digest(hash).low64);
    XXH3_freeState(hash);
    return true;
}

bool read_reading_flags(const struct arguments *arguments, bool has_traces, struct reading *reading,
                        struct error *error)
{
    double limit_ns = 0;
    reading->share = 1;
    reading->is_of_share =
        has_flag(arguments, &read_share_flag) || has_flag(arguments, &time_limit_flag);
    if (!argument_number(arguments, &read_share_flag,
                         (struct hiods_option){.type = HIODS_REAL, .max = 1}, &reading->share,
                         error) ||
        !argument_number(arguments, &time_limit_flag,
                         (struct hiods_option){
                             .type = HIODS_DURATION, .min = 100 * MILLISECOND, .max = 365.0 * DAY},
                         &limit_ns, error))
        return false;
    reading->time_limit_ns = (int64_t)limit_ns;
    if (reading->share < 1e-6)
        return fail_input(error, "--read-share: expected a share of at least 0.0001%%");
    if (reading->is_of_share && has_traces)
        return fail_input(
            error,
            "--%s: a trace is always read whole, so it cannot be mixed with a share of other data",
            has_flag(arguments, &read_share_flag) ? read_share_flag.name : time_limit_flag.name);
    return name_checkpoint(arguments, has_traces, reading->is_of_share, reading->checkpoint, error);
}
