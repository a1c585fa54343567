/* Keeps a key from being accepted and then ignored. A --set that the command can never use is
 * refused. A key that is idle only under the other settings gets a warning, since one list of
 * settings often serves runs of several schemes. */
#pragma once

#include "catalog/key_needs.h"
#include "cli/command.h"
#include "study/axis.h"

/* `size` and `advise` count the data under these keys. */
#define SIZING_KEYS                                                                                \
    "!trace.*_processes", "trace.*", "workload.content", "block_size", "seed", "compression.*",    \
        "hardware", "device.capacity", "zfs.table", "vdo.block_map_cache_size", "vdo.slab_size",   \
        "vdo.logical_size"

bool refuse_foreign_keys(const struct command *command, const struct config *config,
                         struct error *error);

/* Call this before any --set. It adds the keys of the user's config file that the file by itself
 * leaves idle. A key that only a --set or an axis makes idle is no mistake. */
void suspect_file_keys(const struct config *config, json_t *suspects);

/* Warns of the keys, from --set or the user's own config file, and of the plug-ins, that no run
 * will use. `axes` may be NULL. */
void warn_of_idle_keys(const struct arguments *arguments, const struct config *config,
                       const struct axes *axes);
/* Warns of idle keys, in a command that reads a config's workload and runs no scheme on it. */
void warn_of_idle_workload_keys(const struct arguments *arguments, const struct config *config);
/* Warns of an unused --plugin, in a command that reads no config file and runs no scheme. */
void warn_of_plugins_in_vain(const struct arguments *arguments);

/* A command with runs of its own making tries each run's config in turn. Its suspects are an object
 * from each key that was given with --set to what that key needs. */
json_t *suspect_typed_keys(const struct config *config);
/* Removes the keys that a run of this config may use. */
void acquit_used_keys(json_t *suspects, const struct config *config, enum workload_kind workload);
/* Prints a warning for the keys that are left, and takes the object over. */
void warn_of_suspects(json_t *suspects);
