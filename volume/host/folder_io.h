/* The operations of a folder's disk, as system calls. */
#pragma once

#include "volume/host/folder.h"

/* Leaves the folder with no file open. */
void folder_init(struct volume_folder *folder);
