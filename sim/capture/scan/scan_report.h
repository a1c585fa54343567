/* A scan's report is a JSON object that travels with its trace or its sketch. It says which data
 * was read, what that occupies today, and what the scan noticed.
 *
 * - host, paths, volumes: where the data lies, and the paths' numbers in a trace. Not with a salt.
 * - time: when the data last changed, in seconds since 1970. Not with a salt.
 * - place, signature, files: from the inventory, as integers of 63 bits.
 * - data_bytes: the size of the data, without holes and free space.
 * - today_bytes, unshared_bytes, stranded_bytes: as in struct occupied.
 * - folder_bytes: what the folders occupy.
 * - has_only_disks: true in a trace that has the disks inside containers, and not their own bytes.
 * - warnings, notes: sentences. */
#pragma once

#include "capture/scan/inventory.h"
#include "capture/scan/scan.h"

#include <jansson.h>

/* Begins a report with what is known before the data is read. */
json_t *scan_report_begin(const struct file_selection *files, const struct inventory *inventory,
                          bool names_files);
/* Adds what a scan has found, in place of what an earlier pass had. */
void scan_report_finish(json_t *report, const struct scan_counts *counts, double data_bytes);

static inline json_t *json_identity(uint64_t hash)
{
    return json_integer((json_int_t)(hash >> 1 | 1));
}
