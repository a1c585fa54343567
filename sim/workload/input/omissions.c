#include "workload/input/omissions.h"

#include "files/files.h"

#include <fnmatch.h>
#include <string.h>

static void add_names(struct omissions *omissions, const char *names, uint64_t count)
{
    size_t used = strlen(omissions->names);
    if (count > 0 && used + strlen(names) + 2 < sizeof omissions->names)
        stpcpy(stpcpy(omissions->names + used, used ? ", " : ""), names);
    omissions->files += count;
}

void omissions_add_file(struct omissions *omissions, const char *path)
{
    add_names(omissions, file_name_of(path), 1);
}

void omissions_add_all(struct omissions *omissions, const struct omissions *more)
{
    omissions->cut_tars += more->cut_tars;
    omissions->links += more->links;
    add_names(omissions, more->names, more->files);
}

bool omit_by_name(struct omissions *omissions, const char *path)
{
    static const char *const patterns[] = {
        "readme*", "licen[cs]e*",   "copying*",  "disclaimer*", "notice*",     "md5",   "md5.*",
        "md5sum*", "sha[0-9]*sum*", "checksum*", "*.md5",       "*.sha[0-9]*", "*.sig", "*.md",
        "*.pdf",   "*.htm",         "*.html",    "*.doc",       "*.docx",      "*.xlsx"};
    if (*file_name_of(path) == '.')
        return true;
    for (size_t at = 0; at < COUNT_OF(patterns); at++) {
        if (fnmatch(patterns[at], file_name_of(path), FNM_CASEFOLD) == 0) {
            omissions_add_file(omissions, path);
            return true;
        }
    }
    return false;
}
