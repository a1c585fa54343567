/* Where the savings are: what each group of the data holds alone, and what it shares with others.
 */
#pragma once

#include "advise/systems/system.h"

#include <jansson.h>

/* Returns a row for each group, the largest first, or NULL on an error. Sharing is counted in
 * distinct blocks of 4 KiB. What deleting a group would free is counted under the holding's setup.
 */
json_t *sharing_of(const struct holding *holding, struct error *error);

/* A place's name has its host in front if the data is from several. */
json_t *place_name(const struct census *census, size_t group);
