#include "capture/scan/open_file.h"

#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

struct open_file *open_file_create(const char *path, const char *listed_path, struct image image,
                                   struct error *error)
{
    struct open_file *file =
        memory_alloc(1, sizeof *file + strlen(path) + strlen(listed_path) + 2, error);
    if (!file)
        return NULL;
    file->image = image;
    file->users = 1;
    file->views = AS_FILES | AS_DISKS;
    if (image.fd >= 0)
        fstat(image.fd, &file->status);
    char *second = stpcpy(file->path, path) + 1;
    stpcpy(second, listed_path);
    file->listed_path = second;
    return file;
}

void open_file_close(struct open_file *file)
{
    image_close(&file->image);
    extent_list_release(&file->left_out);
    free(file);
}
