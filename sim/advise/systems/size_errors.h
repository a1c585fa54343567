/* The errors of the compressed sizes of records, of which a scan measures only a sample. */
#pragma once

#include "advise/systems/holding.h"

/* Sets the holding's `size_factor` and `size_error`. */
void measure_record_sizes(struct holding *holding);
