/* Commands that write to a real device share these flags, which name the target and give
 * consent. */
#pragma once

#include "cli/command.h"
#include "live/live.h"

#include <limits.h>

extern const struct flag device_flag, destroy_flag, signature_flag, size_flag, metadata_flag,
    no_uring_flag, force_flag;

#define LIVE_FLAGS                                                                                 \
    &device_flag, &destroy_flag, &signature_flag, &size_flag, &metadata_flag, &no_uring_flag,      \
        &force_flag

/* Start the arguments zeroed. Close the target afterwards, even if opening failed. */
struct live_arguments {
    struct target target;
    struct live_setup setup;
    char metadata_folder[PATH_MAX];
};

bool open_live_target(const struct arguments *arguments, struct live_arguments *live,
                      struct error *error);

/* Gives the path where `calibrate` saves the profile of this target or a volume on it, and where
 * `validate` looks for it. */
void default_profile_path(const struct arguments *arguments, const struct target *target,
                          bool is_of_volume, char *path, size_t size);
