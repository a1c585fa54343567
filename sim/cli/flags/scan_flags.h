/* The flags of the commands that scan or sample data. */
#pragma once

#include "capture/scan/scan.h"
#include "cli/command.h"
#include "cli/print/progress.h"

extern const struct flag exclude_flag, one_file_system_flag, all_records_flag, read_limit_flag,
    sample_flag;

/* Fills in all of the request but its paths, and catches interrupts. Release the request even if
 * this fails. */
bool read_scan_flags(const struct arguments *arguments, struct progress *progress,
                     struct scan_request *request, struct error *error);
void release_scan_request(struct scan_request *request);

bool read_sample_share(const struct arguments *arguments, double *share, struct error *error);
