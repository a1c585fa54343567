/* The two parsers of an FIU line. The format tries the second, and then the first. */
#pragma once

#include "workload/formats/format.h"

enum { DIGEST_DIGITS = 32 };

/* A copy that has been through a spreadsheet is read as a table with these columns. */
#define FIU_COLUMNS "time_ns,pid,process,sector,sectors,op,major,minor,digests"

extern const struct trace_format fiu_format;

/* The record must have its length already. */
bool fiu_parse_digests(struct line field, struct record *record, struct error *error);
bool fiu_parse_portable(struct line line, struct record *record, struct error *error);

/* Says whether this processor can run the parser below. */
bool fiu_has_avx2(void);
/* Reads the usual line, with single spaces and one digest of 8 sectors, as the portable parser
 * would. Returns false for any other. */
bool fiu_parse_avx2(struct line line, struct record *record);
