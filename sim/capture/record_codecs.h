/* How many bytes OpenZFS 2.3 compresses a record to, with its own headers and before rounding. */
#pragma once

#include "kernel/data_note.h"

/* The result is at most `bytes`, which is at most LARGEST_SIZED_BLOCK. */
uint32_t record_compressed_bytes(enum record_codec codec, const uint8_t *data, uint32_t bytes);
