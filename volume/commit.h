/* Commits and checkpoints. Call each with the lock, which it may release for a while. */
#pragma once

#include "volume/engine.h"

/* Says whether the volume can still be changed. A failure of the tables may have left a change half
 * done, and after a failed sync nobody knows what the disk holds, so either makes it read-only. */
bool engine_is_sound(struct volume *volume);

/* Call this before each block's change to the tables, and keep the lock until that is done. It
 * returns false if the volume is read-only. */
bool commit_make_room(struct volume *volume);

/* Returns once all changes so far are durable, or false if the volume is read-only. */
bool commit_all(struct volume *volume);

/* Makes every page durable, and begins the log anew. No other thread may be in the engine. */
bool commit_checkpoint(struct volume *volume);
