#include "kernel/files.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

bool make_parent_folders(const char *path, struct error *error)
{
    char folder[PATH_MAX];
    if (snprintf(folder, sizeof folder, "%s", path) >= (int)sizeof folder)
        return fail_input(error, "%.80s...: the path is too long", path);
    for (char *slash = folder; *slash && (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        if (mkdir(folder, 0777) != 0 && errno != EEXIST)
            return fail_run(error, "%s: cannot create %s: %s", path, folder, strerror(errno));
        *slash = '/';
    }
    return true;
}

bool output_open(struct output *output, const char *path, struct error *error)
{
    *output = (struct output){.path = path};
    if (!make_parent_folders(path, error))
        return false;
    struct stat status;
    bool exists = lstat(path, &status) == 0;
    if (exists && stat(path, &(struct stat){0}) == 0 && !S_ISREG(status.st_mode)) {
        if (stat(path, &status) == 0 && S_ISBLK(status.st_mode))
            return fail_input(error, "%s: will not write a file over a block device", path);
    } else if (asprintf(&output->temporary, "%s.%d.partial", path, (int)getpid()) < 0) {
        output->temporary = NULL;
        return fail_memory(error);
    }
    output->file = fopen(output->temporary ? output->temporary : path, "we");
    if (output->file)
        return true;
    error_set(error, ERROR_RUN, "%s: %s", path, strerror(errno));
    free(output->temporary);
    return false;
}

bool output_close(struct output *output, bool ok, struct error *error)
{
    bool written = !ferror(output->file);
    written = fclose(output->file) == 0 && written;
    ok = ok && ((written && (!output->temporary || rename(output->temporary, output->path) == 0)) ||
                fail_run(error, "%s: %s", output->path, strerror(errno)));
    if (!ok && output->temporary)
        unlink(output->temporary);
    free(output->temporary);
    *output = (struct output){0};
    return ok;
}

const char *temporary_folder(void)
{
    const char *folder = getenv("TMPDIR");
    return folder && *folder ? folder : "/tmp";
}
