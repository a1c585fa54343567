#include "files/gzip_output.h"

#include "base/base.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

static ssize_t write_compressed(void *cookie, const char *bytes, size_t count)
{
    return (ssize_t)gzfwrite(bytes, 1, count, cookie);
}

static int close_compressed(void *cookie)
{
    return gzclose(cookie) == Z_OK ? 0 : EOF;
}

bool gzip_output_open(struct output *output, const char *path, const struct input_files *inputs,
                      struct error *error)
{
    const char *extension = strrchr(path, '.');
    if (!output_open(output, path, inputs, error))
        return false;
    if (!extension || strcmp(extension, ".gz") != 0)
        return true;

    int fd = fcntl(output->fd, F_DUPFD_CLOEXEC, 0);
    gzFile compressed = gzdopen(fd, "wb");
    cookie_io_functions_t functions = {.write = write_compressed, .close = close_compressed};
    FILE *file = compressed ? fopencookie(compressed, "w", functions) : NULL;
    if (file) {
        fclose(output->file);
        output->file = file;
        return true;
    }
    if (compressed)
        gzclose(compressed);
    else
        close(fd);
    return output_close(output, fail_memory(error), error);
}
