/* The two parsers of an FIU line. The format tries the second, and then the first. */
#pragma once

#include "workload/formats/format.h"

enum { DIGEST_DIGITS = 32 };

bool fiu_parse_portable(struct line line, struct record *record, struct error *error);

/* Whether this processor can run the parser below. */
bool fiu_has_avx2(void);
/* Reads the usual line, with single spaces and one digest of 8 sectors, as the portable parser
 * would. False for any other. */
bool fiu_parse_avx2(struct line line, struct record *record);
