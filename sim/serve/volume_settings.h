/* One config describes both a simulated volume and a real one. */
#pragma once

#include "config/config.h"
#include "volume/host/handover.h"

/* Fills in all but the path. It fails if the config has a scheme that a volume does not. */
bool served_volume_from(struct served_volume *served, const struct config *config,
                        struct error *error);
