/* Settles what a table does not say about itself, from the values in a preview of it. Whatever is
 * taken on such evidence is noted in the layout, and where two readings remain there is an error.
 */
#pragma once

#include "workload/formats/cells.h"
#include "workload/formats/format.h"

/* The evidence of one column counts in the column's own unit. */
struct evidence {
    size_t count;        /* This many cells were numbers. */
    size_t rises, falls; /* This many numbers were above, and below, the one before. */
    double least, most, median;
    double gap;    /* This is the mean step from one number to the next, without the outliers. */
    uint64_t bits; /* This has every bit that the whole part of any number has. */
    bool has_fraction; /* A number has one, or is written to two or more places. */
};

struct evidence evidence_of(const struct layout *layout, const struct preview *preview,
                            const struct column *column);

/* Finds the decimal mark, and how many digits the file's numbers keep. Call it first. */
void settle_spelling(struct layout *layout, const struct preview *preview);
/* Returns the unit in which these times would be dates of this century, or 0 if there is none. */
uint64_t calendar_unit_ns(const struct evidence *times);
/* Says why no real trace would give these values in this layout, or returns NULL if one could. */
const char *absurdity_of(struct layout *layout, const struct preview *preview);
/* Finds the units of the columns that have none, and whether the clock ticks in whole seconds. */
bool settle_units(struct layout *layout, const struct preview *preview, struct error *error);
