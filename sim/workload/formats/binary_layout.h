/* The layout of a binary trace.
 *
 * Version 3 is the bytes "\x89HIODS\n\x03", and then frames. A frame is its length, its XXH3-64
 * seeded with the frame's number, and its body. The first two are 8 bytes each, little-endian. The
 * first body is the text "FORMAT TIME_UNIT content|bare|captured", and the last is empty. A
 * recording that stops inside its last frame was cut short, and is read with a warning. If a whole
 * frame follows the fault, the file is damaged, and is refused.
 *
 * A scan's trace has version 4, in which one more frame follows the empty one. Its body is a JSON
 * array of the scans' reports (capture/scan/scan_report.h).
 *
 * The other frames hold records. Numbers are LEB128, and a name is its length and its bytes.
 *
 * 1. A byte has the direction (read, write, trim, flush) and the flags below. Whichever of a new
 *    volume, process, process name and bytes per digest it announces follow, in that order. A
 * volume is its number and its name, which is empty once it has been given. Version 1 has no such
 * name.
 * 2. Then come the time in nanoseconds less the last record's, and the offset less the last
 * record's end, both zigzag-coded, and the length in bytes.
 * 3. A write with content has its digests, as two halves of 8 bytes each.
 * 4. A captured trace has instead a byte of the CAPTURED flags, and any notes behind their length.
 *    Any write but a zeroing one then has the LZ4 size and the digest of each 4 KiB that it
 * touches. A size of 0 means a block of zeros, which has no digest.
 * 5. A note is a byte with its codec in the low two bits (1 for LZ4, 2 for zstd), and above them n,
 *    for a record of 2^n blocks. Then come its block's distance from the write's, zigzag-coded, its
 *    compressed size, and the sum of its blocks' sizes. With codec 0 it says that a file of that
 * size begins there. */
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
