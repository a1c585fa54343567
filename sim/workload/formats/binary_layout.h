/* The constants that the reader and the writer of the binary form share. */
#pragma once

#include "files/signatures.h"

enum { FRAME_HEAD = 16 };
/* A record's first byte: its direction, and which of the rarely changing fields follow. */
enum { DIRECTION = 3, NEW_VOLUME = 4, NEW_PROCESS = 8, NEW_NAME = 16, NEW_DIGEST_BYTES = 32 };
/* Version 1 does not have these. */
enum { TAG_FUA = 64, TAG_FLUSHES_FIRST = 128 };

/* A captured record has a second byte of flags. */
enum { CAPTURED_ZEROING = 1, CAPTURED_WARM_UP = 2, CAPTURED_ENDS_FILE = 4 };
/* Versions 1 and 2 do not have this. */
enum { CAPTURED_NOTES = 8 };
