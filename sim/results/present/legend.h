/* The user's choice of the schemes that a figure shows, and of the words for things in it.
 *
 * A figure's queries see these through two functions. is_shown(SCHEME) is 0 for a scheme that is
 * left out, and otherwise its place in the user's order, and shown_as(NAME, TEXT) gives the label
 * for a name, or TEXT if the user gave none. */
#pragma once

#include "results/sql.h"

struct legend {
    json_t *schemes; /* From each scheme to show to its place, from 1. If it is NULL or empty, all
                        are shown. */
    json_t *labels;  /* From a name to its text. It may be NULL. */
    /* Unless NULL, these get each scheme and each name that a query has asked about, as keys. */
    json_t *seen_schemes, *seen_names;
};

/* The legend must last while the database's queries use the functions. */
bool legend_add_functions(const struct database *database, const struct legend *legend);
