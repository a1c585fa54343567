#include "results/present/gnuplot.h"

#include "files/programs.h"

#include <string.h>

bool gnuplot_find(struct error *error)
{
    return program_is_installed("gnuplot") ||
           fail_run(error, "figures need gnuplot, which is not installed "
                           "(on Debian: apt-get install gnuplot-nox)");
}

bool gnuplot_run(const char *folder, const char *script_path, FILE *out, struct error *error)
{
    const char *const words[] = {"gnuplot", "--default-settings", "/dev/stdin", NULL};
    return gnuplot_find(error) &&
           (program_run((struct invocation){words, folder, script_path, out}, error) ||
            fail_within(error, "gnuplot failed on %s", script_path));
}

void gnuplot_quote(FILE *out, const char *text)
{
    /* gnuplot's scanner loses track of doubled quotes at the start of a string, so a quote is
     * joined on in a string of its own. */
    fputc('\'', out);
    for (; *text; text++) {
        if (*text == '\'')
            fputs("'.\"\\047\".'", out);
        else if (strncmp(text, "&#x", 3) == 0) /* its SVG would take this for an entity */
            fputs("&\u200b", out);
        else if (strncmp(text, "]>", 2) == 0) /* It leaves ">" as it is, and XML forbids "]]>". */
            fputs("]\u200b", out);
        else if (strncmp(text, "\xef\xbf\xbe", 3) == 0 || strncmp(text, "\xef\xbf\xbf", 3) == 0)
            text += 2; /* XML has no U+FFFE or U+FFFF. */
        else
            fputc((unsigned char)*text < ' ' ? ' ' : *text, out);
    }
    fputc('\'', out);
}
