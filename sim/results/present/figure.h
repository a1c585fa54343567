/* Figures, drawn from the database by gnuplot.
 *
 * A figure is scripts/gnuplot/NAME.sql and NAME.gp. The first query's one row becomes the script's
 * variables; if it gives no row, the figure does not apply. Query N after it becomes the file named
 * by the variable dataN. Text in those files is replaced by its place in the array `text`, so that
 * users' words reach gnuplot only inside single quotes, where nothing is interpreted. */
#pragma once

#include "results/sql.h"

enum figure_format { FORMAT_SVG, FORMAT_PNG, FORMAT_PDF };

struct figure {
    const char *name;
    bool of_study; /* and not of one run */
    const char *caption;
    const char *script; /* if it is not NAME.gp */
};

/* Both end with a null name. */
extern const struct figure figures[];
extern const char *const figure_formats[];

/* The name must be one of them. */
const struct figure *figure_named(const char *name);

struct figure_request {
    const struct figure *figure;
    int64_t id;                /* of the run or the study: ?1 in the queries */
    const char *metric;        /* a summary key, which stands for @metric in the queries */
    const char *x_key, *y_key; /* swept keys, which the queries get as ?2 and ?3; may be NULL */
    const char *title;         /* NULL for the figure's own */
    enum figure_format format;
    const char *folder,
        *stem; /* the picture is FOLDER/STEM.FORMAT; the stem must be a plain word */
    bool keep; /* leave STEM.gp and its data files beside it */
};

/* `*drawn` is false if the figure does not apply. */
bool figure_draw(const struct database *database, const struct figure_request *request,
                 bool *drawn);
