/* Keeps a volume to one owner or to readers, and shows others which it has. All locks go when their
 * process ends, however that happens. */
#pragma once

#include "volume/host/folder.h"

/* Notes what other processes are doing, and then takes the locks for the access. */
bool folder_lock(struct volume_folder *folder, enum folder_access access, struct error *error);
void folder_mark_served(const struct volume_folder *folder, bool is_live);
