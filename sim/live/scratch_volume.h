/* A real volume that a live run makes for itself, serves through nbdkit, and removes again. */
#pragma once

#include "live/live.h"
#include "results/result.h"

struct scratch_volume;

/* The volume has the config's capacity, scheme, cache and controller. Its data is on the target,
 * unless that is a scratch file. The config and the setup must outlive it. */
struct scratch_volume *scratch_volume_create(const struct config *config,
                                             const struct live_setup *setup, struct error *error);
void scratch_volume_destroy(struct scratch_volume *volume);

/* Starts the server, on the caller's cores. Returns its socket, or NULL. */
const char *scratch_volume_serve(struct scratch_volume *volume, struct error *error);
/* Stops the server, and finishes the work that it had put off. With `device.file.cold`, the data
 * then leaves the operating system's cache. */
bool scratch_volume_rest(struct scratch_volume *volume, struct error *error);

/* This is a machine's `look`. The volume's switches of mode go to `result`. */
void scratch_volume_look(struct scratch_volume *volume, struct sample *sample,
                         struct result *result);
/* Says whether the served volume's job has work that it will do. */
bool scratch_volume_is_catching_up(const struct scratch_volume *volume);
/* Once the volume is at rest, puts its own counts in the result of a run of its client. */
void scratch_volume_summarise(const struct scratch_volume *volume, struct result *result);
