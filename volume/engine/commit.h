/* Commits and checkpoints. Call each with the lock, which it may release for a while.
 *
 * A checkpoint begins with a short commit during which nothing changes. Every dirty page is then
 * committed, and the log turns to its other half. Those pages are written a slice at a time while
 * requests and commits go on, and a page that is about to change is written first. Publishing a
 * superblock ends the checkpoint, and frees the old half. */
#pragma once

#include "volume/engine/engine.h"

/* Says whether the volume can still be changed. A failure of the tables may have left a change half
 * done, and after a failed sync nobody knows what the disk holds, so either makes it read-only. */
bool engine_is_sound(struct volume *volume);

/* Call this before each block's change to the tables, and keep the lock until that is done. It
 * returns false if the volume is read-only. A change that may add a page must also find no
 * `room_error`, which commit_make_room_to_grow asks too. */
bool commit_make_room(struct volume *volume);

static inline bool commit_make_room_to_grow(struct volume *volume)
{
    return commit_make_room(volume) && !volume->room_error;
}

/* Both return once all changes so far are durable, or false if the volume is read-only.
 * commit_totals commits the totals even if no page has changed. */
bool commit_all(struct volume *volume);
bool commit_totals(struct volume *volume);

/* Makes the last record durable in both copies of the log, and names it in the label. It returns
 * false if that had been done. No commit may be under way. */
bool commit_settle(struct volume *volume);

/* Takes one step of a checkpoint, or begins one if the log is long. Returns false if it did not. */
bool checkpoint_advance(struct volume *volume);
/* Leaves the log empty and the volume marked as closed. No other thread may be in the engine. */
bool checkpoint_and_close(struct volume *volume);
