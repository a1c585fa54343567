/* Loads plug-ins, and checks all that they declare. Only the command line calls this, so that no
 * config or database can make the program run code. */
#pragma once

#include "base/error.h"
#include "config/plugins.h"

/* Adds the file's schemes, controllers and metadata stores to `*plugins`, which starts as NULL.
 * Unload them even if this fails. */
bool plugins_load(struct plugins **plugins, const char *path, struct error *error);
void plugins_unload(struct plugins *plugins);
