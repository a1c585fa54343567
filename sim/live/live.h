/* The live machine carries out a scheme's plans on this computer's clock, processor and storage.
 *
 * The same driver and schemes run on it as on the simulated machine, so the two can be compared. It
 * makes each block's bytes from its fingerprint, hashes them, and transfers them with direct I/O,
 * through io_uring or else pread and pwrite. Metadata operations go to a real store if the backend
 * has one. A single thread is both the application and the engine, and it polls while I/O is in
 * flight. What one host with one device cannot do, such as a remote call, gives a warning. */
#pragma once

#include "config/config.h"
#include "engine/machine.h"
#include "live/target.h"

#include <stdatomic.h>

struct live_setup {
    struct target *target;
    int64_t bytes;               /* The run uses this many bytes from the start of the target. */
    const char *metadata_folder; /* LevelDB keeps its files under this folder. */
    bool use_uring;
};

struct machine *live_machine_create(const struct config *config, const struct live_setup *setup,
                                    struct error *error);

/* Fails, naming the key, if the config asks for something that a live run on this target cannot
 * do. */
bool live_supports(const struct config *config, const struct target *target, struct error *error);

/* Writes once over the part of the target that will be used. A read of a hole or of unwritten flash
 * would otherwise cost nothing. */
bool live_precondition(const struct live_setup *setup, const atomic_bool *stop,
                       struct error *error);
