/* Cuts a line into cells, however it was saved, and tells data from the text around it. */
#pragma once

#include "workload/input/input.h"

struct cutter {
    char delimiter; /* A space stands for any blanks. */
    bool numbered;  /* The first cell of each row is its index, which is dropped. */
    char text[2 * (LONGEST_LINE + READ_SIZE) + LINE_PADDING];
};

/* Returns the line's cells joined by spaces, which last until the next call. Quotes are taken off,
 * blanks within a cell become "_", and an empty cell becomes "-" unless only empty ones follow. */
struct line cutter_cut(struct cutter *cutter, struct line line);
/* Returns the cell at a place in such a line, which is empty if there is none. */
struct line cell_at(struct line cells, size_t place);

/* A remark is blank, or a comment. */
bool is_remark(struct line line);
/* A heading is a title, a header, or the numbers that pandas gives to columns with no names. */
bool is_heading(struct line line);

enum { PREVIEW_LINES = 1000, MOST_HEADINGS = 16 };

/* A preview is the start of a file, from which its format and units are found. */
struct preview {
    struct cutter *cutter;
    size_t heading_count, count;
    struct line
        headings[MOST_HEADINGS];      /* These are the last titles and comments before the data. */
    struct line lines[PREVIEW_LINES]; /* These begin at the first line of data. */
    struct line first;     /* This is the first line that is no comment, which may be a header. */
    uint64_t first_number; /* `first` has this line number in the file, */
    uint64_t data_number;  /* and `lines[0]` has this one. */
};

/* `is_all` says that the file ends with `start`. */
void preview_take(struct preview *preview, struct cutter *cutter, struct line start, bool is_all);
