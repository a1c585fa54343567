/* These functions parse and format quantities as people write them: "64GiB", "3ms", "400MB/s". */
#pragma once

#include <stdbool.h>

enum dimension { DIMENSION_NONE, DIMENSION_BYTES, DIMENSION_TIME, DIMENSION_RATE };

enum spelling {
    SPELLED_PLAINLY,
    SPELLED_WITHOUT_UNIT,
    SPELLED_IN_DECIMAL,  /* "16GB", by which many people mean 16 GiB */
    SPELLED_AMBIGUOUSLY, /* "16G", "1,500MiB", "100Mb/s" or "5m" */
};

struct quantity {
    double value;     /* In bytes, nanoseconds or bytes a second */
    double in_binary; /* A size's value if "kB" or "MB" were a power of 1,024 */
    enum spelling spelling;
    bool may_mean_bits; /* The text is a rate such as "1Gb/s", which is read as bytes. */
    char suffix[16];    /* What follows a number of no dimension, such as "%" */
};

/* Reads the text in any letter case. A size or a rate may omit its unit, but a time may do so only
 * if it is zero. */
bool quantity_read(const char *text, enum dimension dimension, struct quantity *quantity);
/* Gives only the value, and allows no suffix. */
bool quantity_parse(const char *text, enum dimension dimension, double *value);

struct quantity_text {
    char text[40];
};

/* Returns text that parses back to the same value, in the unit that makes it shortest. */
struct quantity_text quantity_exact(double value, enum dimension dimension);

/* Formats about three digits for display, as in "1.21 GiB". A plain number gets thousands
 * separators. */
struct quantity_text quantity_rounded(double value, enum dimension dimension);

/* Does the same for a size, in powers of 1,000, as in "1.3 GB". */
struct quantity_text size_in_decimal(double bytes);

double round_to_digits(double value, int significant_digits);
