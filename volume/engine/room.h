/* Takes the host's space before it is needed. A change is made only once its record and its pages
 * have their room, so a full host fails the write that wants more, and never a commit. Call these
 * with the lock. */
#pragma once

#include "volume/engine/engine.h"

/* Takes the space of the files as they are, which a sparse copy of them lacks. */
int room_take_at_opening(struct volume *volume);
/* Keeps room for the pages that one block's change could add, and sets or clears `room_error`. */
void room_keep_for_pages(struct volume *volume);
/* Says whether the log's half has room for this many bytes, after growing it if need be. */
bool room_in_log(struct volume *volume, uint64_t bytes);

/* While commits store only a few blocks each, fills the next free locations with zeros. A sync of a
 * block that the host has never written costs it a commit of its own journal, which on ext4 is five
 * times the block. The zeros share one such commit among many. */
void room_prewrite_data(struct volume *volume);
