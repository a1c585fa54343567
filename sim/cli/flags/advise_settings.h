/* Holds the flags and keys of `advise` to its operands, so that none is ignored. */
#pragma once

#include "cli/flags/idle_keys.h"
#include "cli/setup/data_operands.h"

/* Most of these shape only the replay of a recording. */
#define REPLAY_KEYS                                                                                \
    "!zfs.dedup", "!zfs.table_quota", "!vdo.deduplication", "!vdo.sparse_index", "!cpu.generate",  \
        "zfs.*", "vdo.*", "cpu.*", "device.*", "host.*", "replay.*", "free_blocks.*",              \
        "controller.target_latency"

/* Call this once the operands are sorted, and before they are read. */
bool check_advise_settings(const struct arguments *arguments, const struct config *config,
                           struct data_operands *data, struct error *error);
/* Call this if the traces turn out not to be replayed. */
void warn_of_replay_keys(const struct arguments *arguments, const struct config *config,
                         json_t *warnings);
