/* Data files are compiled into the program, so that it runs from any folder. */
#pragma once

struct embedded_file {
    const char *path; /* The path is relative to the root of the source tree. */
    const char *text;
};

/* scripts/embed.sh generates this array, which ends with a NULL path. */
extern const struct embedded_file embedded_files[];

/* Returns the text of the file at the formatted path, or NULL if there is none. */
__attribute__((format(printf, 1, 2))) const char *embedded_text(const char *format, ...);
