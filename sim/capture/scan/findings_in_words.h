/* Puts what a scan noticed into sentences. */
#pragma once

#include "capture/scan/scan.h"

#include <jansson.h>

/* `data_bytes` is the size of all the data, of which the scan may have read a share. Without
 * `names_files`, the sentences give no paths. */
void describe_scan_findings(const struct scan_counts *counts, double data_bytes, bool names_files,
                            json_t *warnings, json_t *notes);
