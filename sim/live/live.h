/* The live machine carries out a scheme's plans on this computer's clock, processor and storage.
 *
 * The same driver and schemes run on it as on the simulated machine, so the two can be compared. It
 * makes each block's bytes from its fingerprint, hashes them, and transfers them with direct I/O,
 * through io_uring or else pread and pwrite. Metadata operations go to a real store if the backend
 * has one. One thread is both the application and the engine, and it polls while I/O is in flight.
 * Further engine threads are its crew. What one host with one device cannot do, such as a remote
 * call, gives a warning.
 *
 * It can also be the client of a real volume, which then does the deduplicating. */
#pragma once

#include "config/config.h"
#include "engine/machine.h"
#include "live/target.h"

#include <stdatomic.h>

struct live_setup {
    struct target *target;
    int64_t bytes;               /* The run uses this many bytes from the start of the target. */
    const char *metadata_folder; /* LevelDB or a volume keeps its files under this folder. */
    bool use_uring;
};

struct machine *live_machine_create(const struct config *config, const struct live_setup *setup,
                                    struct error *error);

struct result;
struct scratch_volume;

/* Serves the volume, and sends it the device operations of `native`, which the config must name.
 * The volume's switches of mode go to `result`. */
struct machine *live_client_create(const struct config *config, const struct live_setup *setup,
                                   struct scratch_volume *volume, struct result *result,
                                   struct error *error);

/* Says whether the config's live run is one of a real volume. */
bool live_uses_volume(const struct config *config);

/* Fails, naming the key, if the config asks for something that a live run on this target cannot
 * do. */
bool live_supports(const struct config *config, const struct target *target, struct error *error);

/* Writes once over the part of the target that will be used, since a read of a hole or of unwritten
 * flash would cost nothing. A volume never reads such a block, so for one this only lets go of the
 * target, which its server must open. */
bool live_prepare(const struct live_setup *setup, bool for_volume, const atomic_bool *stop,
                  struct error *error);
