/* The disk images on which the real dm-vdo and OpenZFS were measured, and those measurements. */
#pragma once

#include "tests/support/test.h"

/* Makes the image of this name, and scans it into the file `trace`. docs/accuracy.md describes
 * each.
 */
void scan_known_image(const char *name);

/* Returns a row of a CSV file in `published`, counted from 0, as an object of numbers and text. */
json_t *published_row(const char *file, int row);
