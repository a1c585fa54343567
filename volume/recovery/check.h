/* Verifies a volume, in bounded memory and in a time that follows its data. */
#pragma once

#include "volume/recovery/rebuild.h"

/* Works as volume_check does, and gives the locations that failed. Free their bits in any case. */
bool check_volume(struct volume *volume, const struct check_request *request,
                  struct suspects *suspects, struct error *error);
