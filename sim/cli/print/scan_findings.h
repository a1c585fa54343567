/* Puts what a scan noticed into sentences. */
#pragma once

#include "capture/scan/scan.h"

#include <jansson.h>

/* A warning is of something that makes the counts wrong, or the saving smaller than it could be. A
 * note says how the data was read. Both are appended to arrays of strings. */
void describe_scan_findings(const struct scan_counts *counts, json_t *warnings, json_t *notes);
