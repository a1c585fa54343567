/* The disk images on which the real dm-vdo and OpenZFS were measured, and those measurements. */
#pragma once

#include "tests/support/test.h"

/* Makes the image of this name, and scans it into the file `trace`. Blocks are 4 KiB.
 *
 *   unique, twice   20,000 blocks of noise: all different, or 10,000 and then the same again
 *   same, zeros     10,000 copies of one block of noise, or of zeros
 *   tiny, third     20,000 different blocks, each with 100 or 1,200 bytes of noise and then zeros
 *   mixed           60,000 with noise of every length: a tenth are zeros, and three tenths repeats
 */
void scan_known_image(const char *name);

/* Returns a row of a CSV file in `published`, counted from 0, as an object of numbers and text. */
json_t *published_row(const char *file, int row);
