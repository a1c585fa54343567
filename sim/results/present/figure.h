/* gnuplot draws the figures from the results database.
 *
 * A figure consists of scripts/gnuplot/NAME.sql and NAME.gp. The first query's one row becomes the
 * script's variables; if it returns no row, or the later ones all return none, the figure does not
 * apply. Query N after it is written to the file that the variable dataN names. Each string in
 * those files is replaced by its index in the array `text`, so that users' text reaches gnuplot
 * only inside single quotes, where nothing is interpreted. In a query, a word such as @points
 * stands for the shared text in points.sql, and @figure for the figure's name. A figure with a
 * variable `series_count` gets its styles from legend.gp. */
#pragma once

#include "files/input_files.h"
#include "results/present/legend.h"

enum figure_format { FORMAT_SVG, FORMAT_PNG, FORMAT_PDF };

struct figure {
    const char *name;
    bool of_study; /* The figure shows a study rather than one run. */
    const char *caption;
    const char *script; /* This names the script if it is not NAME.gp. */
    const char
        *overlay; /* If several runs can share the figure, this names their SQL and script. */
    bool shows_metric;
    bool has_series; /* A second swept key tells its lines or bars apart. */
};

/* Both lists end with a NULL name. */
extern const struct figure figures[];
extern const char *const figure_formats[];

/* The name must be in `figures`. */
const struct figure *figure_named(const char *name);

struct figure_request {
    const struct figure *figure;
    int64_t id;         /* The queries get this id of a run or a study as ?1. */
    const char *metric; /* This summary key replaces @metric in the queries. */
    /* The queries get these swept keys as ?2 and ?3. They may be NULL. */
    const char *x_key, *y_key;
    json_t *labels; /* They get these names and units as ?4, in JSON. It may be NULL. */
    /* With more than one run, the overlay is drawn. Its queries get the ids as ?5, in JSON. */
    const int64_t *run_ids;
    size_t run_count;
    struct legend legend;
    const char *title; /* If this is NULL, the figure keeps its own title. */
    enum figure_format format;
    /* The picture is written to FOLDER/STEM.FORMAT. The stem must be a plain word. */
    const char *folder, *stem;
    const struct input_files *inputs;
    bool keep; /* STEM.gp and its data files are kept beside the picture. */
};

/* `*drawn` is false if the figure does not apply. */
bool figure_draw(const struct database *database, const struct figure_request *request,
                 bool *drawn);

/* Draws FOLDER/NAME.FORMAT from a value that is in no database. The queries find it as
 * `given.json`. */
bool figure_draw_json(const char *name, const json_t *value, const char *folder,
                      enum figure_format format, const struct input_files *inputs,
                      struct error *error);
