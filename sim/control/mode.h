/* The mode that a scheme is in, as the simulator records it. */
#pragma once

#include "hiods-control.h"

/* A scheme that does not deduplicate has no mode. */
enum dedup_mode { MODE_NONE = -1, MODE_INLINE = HIODS_INLINE, MODE_OFFLINE = HIODS_OFFLINE };

/* The names are indexed by mode, and end with NULL. */
extern const char *const mode_names[];
