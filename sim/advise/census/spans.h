/* Counts what spans several regions of a census: ZFS's large records, whole files and their
 * prefixes. All of them are counted from the start of their file. */
#pragma once

#include "advise/census/census.h"

/* Takes the region at the census's cursor, as that is closed. */
bool span_add_region(struct census *census, struct record_part region, data_age age,
                     struct error *error);
/* Counts what is left of the present file or volume. */
bool span_close(struct census *census, struct error *error);

/* These add a volume's indirect blocks to `counts`. Records are numbered from its start. */
void point_at_record(struct open_indirect *indirect, struct record_counts *counts, uint64_t record);
void close_indirect(struct open_indirect *indirect, struct record_counts *counts);
