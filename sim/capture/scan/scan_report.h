/* A scan's report is a JSON object that travels with its trace or its sketch. It says which data
 * was read, what that occupies today, and what the scan noticed.
 *
 *   host, paths                  As the user knows them. They are absent under a salt.
 *   volumes                      The paths' numbers in a trace. Absent under a salt too.
 *   place, signature, files      From the inventory, as integers of 63 bits.
 *   data_bytes                   The size of the data, without holes and free space.
 *   today_bytes, unshared_bytes  What it occupies, and what it would if no blocks were shared.
 *   folder_bytes, containers     What its folders occupy, and how many disk images were entered.
 *   has_only_disks               A trace has the disks inside those images, and not their own
 * bytes. warnings, notes              Sentences. */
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
