/* Makes an examined volume ready for writing. */
#pragma once

#include "volume/engine/engine.h"
#include "volume/recovery/examine.h"

/* Heals what the examination found, writes the pages that the log has changed, and begins an empty
 * log under a new salt. A crash at any point leaves the same work to be done again. */
bool recover(struct volume *volume, const struct exam *exam, struct error *error);
