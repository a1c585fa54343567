/* Reads files, images and devices into a census, through one scan. */
#pragma once

#include "advise/census/census.h"
#include "capture/scan/scan.h"

/* The request's taker is replaced, but for its `rest`. If the scan is interrupted, the census is
 * left so that it can be saved and go on. */
bool survey_files(struct census *census, struct scan_request request, struct scan_counts *counts,
                  struct error *error);

/* Returns the bytes of data in the files, by a walk that reads none of it. */
double survey_data_bytes(struct scan_request request, struct error *error);
