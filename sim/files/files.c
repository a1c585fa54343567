#include "files/files.h"

#include <errno.h>
#include <limits.h>
#include <linux/magic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>
#include <xxhash.h>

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

const char *temporary_folder(void)
{
    const char *folder = getenv("TMPDIR");
    return folder && *folder ? folder : "/tmp";
}

bool make_scratch_folder(char *path, struct error *error)
{
    char template[PATH_MAX];
    snprintf(template, sizeof template, "%s/hiods-XXXXXX", temporary_folder());
    return (mkdtemp(template) && realpath(template, path)) ||
           fail_run(error, "%s: %s", template, strerror(errno));
}

bool same_storage(const struct stat *one, const struct stat *other)
{
    return S_ISBLK(one->st_mode) && S_ISBLK(other->st_mode)
               ? one->st_rdev == other->st_rdev
               : one->st_dev == other->st_dev && one->st_ino == other->st_ino;
}

const char *file_name_of(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

/* Writes the path of the folder that holds `path`. */
static char *folder_of(const char *path, char *folder)
{
    snprintf(folder, PATH_MAX, "%.*s.", (int)(file_name_of(path) - path), path);
    return folder;
}

bool follow_links(const char *path, char *target)
{
    enum { MOST_LINKS = 40 };
    snprintf(target, PATH_MAX, "%s", path);
    for (int links = 0; links < MOST_LINKS; links++) {
        char next[PATH_MAX], folder[PATH_MAX];
        struct statfs system;
        ssize_t length = readlink(target, next, sizeof next - 1);
        if (length < 0 ||
            (statfs(folder_of(target, folder), &system) == 0 && system.f_type == PROC_SUPER_MAGIC))
            return true;
        next[length] = '\0';
        size_t kept = *next == '/' ? 0 : (size_t)(file_name_of(target) - target);
        if (kept + (size_t)length >= PATH_MAX) {
            errno = ENAMETOOLONG;
            return false;
        }
        strcpy(target + kept, next);
    }
    errno = ELOOP;
    return false;
}

bool paths_name_one_file(const char *one, const char *other)
{
    struct stat first, second;
    if (stat(one, &first) == 0)
        return stat(other, &second) == 0 && same_storage(&first, &second);
    char targets[2][PATH_MAX], folder[PATH_MAX];
    return follow_links(one, targets[0]) && follow_links(other, targets[1]) &&
           strcmp(file_name_of(targets[0]), file_name_of(targets[1])) == 0 &&
           (strcmp(targets[0], targets[1]) == 0 ||
            (stat(folder_of(targets[0], folder), &first) == 0 &&
             stat(folder_of(targets[1], folder), &second) == 0 && same_storage(&first, &second)));
}

void close_if_open(int fd)
{
    if (fd >= 0)
        close(fd);
}

uint64_t storage_key(const struct stat *status)
{
    bool is_device = S_ISBLK(status->st_mode);
    uint64_t identity[] = {is_device, is_device ? status->st_rdev : status->st_dev,
                           is_device ? 0 : status->st_ino};
    return XXH3_64bits(identity, sizeof identity);
}

bool path_ends_with(const char *path, const char *ending)
{
    size_t length = strlen(path), wanted = strlen(ending);
    return length >= wanted && strcasecmp(path + length - wanted, ending) == 0;
}
