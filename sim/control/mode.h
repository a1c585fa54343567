#pragma once

enum dedup_mode { MODE_NONE = -1, MODE_INLINE, MODE_OFFLINE };

/* Indexed by mode, and ending with NULL. */
extern const char *const mode_names[];
