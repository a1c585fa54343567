/* The data files that are compiled into the program, so that it runs from any folder. */
#pragma once

struct embedded_file {
    const char *path; /* from the root of the source tree */
    const char *text;
};

/* Written by scripts/embed.sh. Ends with a null path. */
extern const struct embedded_file embedded_files[];

/* The text of the file at the formatted path, or NULL if there is none. */
__attribute__((format(printf, 1, 2))) const char *embedded_text(const char *format, ...);
