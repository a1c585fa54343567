/* Each function lists the free extents of one kind of file system, which fills the image. It fails
 * if the file system was not cleanly unmounted, since its journal may then have allocated more. */
#pragma once

#include "capture/extent_list.h"

bool ext_free_extents(const struct image *image, struct extent_list *list, struct error *error);
bool xfs_free_extents(const struct image *image, struct extent_list *list, struct error *error);
