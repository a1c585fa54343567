/* What blkparse, ftrace and perf have in common: the block layer's own words for a request. */
#pragma once

#include "workload/formats/format.h"

/* Reads the kernel's RWBS field: an F for a flush before the request, the operation, an F for FUA,
 * and further flags. It clears `is_request` for an operation that is not simulated. */
bool rwbs_read(struct line field, struct record *record);

/* Reads "major,minor" as the record's volume. */
bool device_read(struct line field, struct record *record);

/* Reads "sector + sectors" from `at`, and then any "[process]". A flush may have neither. */
bool extent_read(const char *at, const char *end, struct layout *layout, struct record *record,
                 struct error *error);

/* Reads a completion from its RWBS field and what follows at `at`. Tracers print those of special
 * commands in many ways, so one that cannot be read is no request, and no error. */
void completion_read(struct line rwbs, const char *at, const char *end, struct record *record);
