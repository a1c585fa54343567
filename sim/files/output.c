#include "files/output.h"

#include "files/files.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { LONGEST_STEM = 200, MOST_TRIES = 100 };

/* Opening /dev/stdout again would truncate a file that the shell appends to. */
static int open_directly(const struct output *output, const struct stat *status)
{
    struct stat own;
    char *end;
    long number = strtol(file_name_of(output->target), &end, 10);
    bool is_own = !*end && fstat((int)number, &own) == 0 && same_storage(&own, status);
    return is_own ? fcntl((int)number, F_DUPFD_CLOEXEC, 0)
                  : open(output->path, O_WRONLY | O_APPEND | O_CLOEXEC);
}

static int open_temporary(struct output *output)
{
    const char *name = file_name_of(output->target);
    int fd = -1;
    errno = EEXIST;
    for (int number = getpid(), tries = 0; fd < 0 && errno == EEXIST && tries < MOST_TRIES;
         tries++) {
        snprintf(output->temporary, sizeof output->temporary, "%.*s%.*s.%d.partial",
                 (int)(name - output->target), output->target, LONGEST_STEM, name, number + tries);
        fd = open(output->temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    }
    return fd;
}

bool output_open(struct output *output, const char *path, const struct input_files *inputs,
                 struct error *error)
{
    struct stat old, link;
    *output = (struct output){.path = path};
    if (!make_parent_folders(path, error) || !input_files_spare(inputs, path, error))
        return false;
    bool exists = stat(path, &old) == 0;
    if (exists && S_ISBLK(old.st_mode))
        return fail_input(error, "%s: will not write a file over a block device", path);
    if (exists && S_ISDIR(old.st_mode))
        return fail_input(error, "%s: it is a folder; name the file to write", path);
    if (!follow_links(path, output->target))
        return fail_input(error, "%s: %s", path, strerror(errno));

    output->replaces = exists && lstat(output->target, &link) == 0 && S_ISREG(link.st_mode);
    output->fd = exists && !output->replaces ? open_directly(output, &old) : open_temporary(output);
    if (output->fd < 0)
        return fail_run(error, "%s: %s", path, strerror(errno));
    /* Only root may give a file away, so a refusal to keep the owner is no failure. */
    if (output->replaces && (fchown(output->fd, old.st_uid, old.st_gid) == 0 || errno == EPERM))
        fchmod(output->fd, old.st_mode & ACCESSPERMS);
    int copy = fcntl(output->fd, F_DUPFD_CLOEXEC, 0);
    if ((output->file = fdopen(copy, "w")))
        return true;
    error_set(error, ERROR_RUN, "%s: %s", path, strerror(errno));
    close_if_open(copy);
    return output_close(output, false, error);
}

static bool put_in_place(struct output *output, struct error *error)
{
    if (*output->temporary && ((output->replaces && fsync(output->fd) != 0) ||
                               rename(output->temporary, output->target) != 0))
        return fail_run(error, "%s: %s", output->path, strerror(errno));
    *output->temporary = '\0';
    return true;
}

bool output_publish_if_new(struct output *output, struct error *error)
{
    return output->replaces || put_in_place(output, error);
}

static bool close_stream(struct output *output)
{
    bool written = output->file && !ferror(output->file);
    written = output->file && fclose(output->file) == 0 && written;
    output->file = NULL;
    return written;
}

bool output_close(struct output *output, bool ok, struct error *error)
{
    bool written = close_stream(output);
    ok = ok && (written || fail_run(error, "%s: %s", output->path, strerror(errno))) &&
         put_in_place(output, error);
    if (*output->temporary)
        unlink(output->temporary);
    close(output->fd);
    return ok;
}

const char *output_set_aside(struct output *output)
{
    close_stream(output);
    output_publish_if_new(output, &(struct error){0});
    close(output->fd);
    return *output->temporary ? output->temporary : output->path;
}

bool output_check(const char *path, const struct input_files *inputs, struct error *error)
{
    struct stat status;
    struct output output;
    if (stat(path, &status) == 0 && S_ISFIFO(status.st_mode))
        return true;
    if (!output_open(&output, path, inputs, error))
        return false;
    output_close(&output, false, error);
    return true;
}
