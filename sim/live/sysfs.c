#include "live/sysfs.h"

#include "config/json_file.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <unistd.h>

/* The first of the attributes that the device has, or that its disk has if it is a partition. */
static json_t *attribute(const char *folder, const char *first, const char *second)
{
    const char *const tries[][2] = {{"", first}, {"", second}, {"../", first}, {"../", second}};
    for (size_t at = 0; at < 4; at++) {
        char path[PATH_MAX + 64], text[128] = "";
        snprintf(path, sizeof path, "%s/%s%s", folder, tries[at][0], tries[at][1]);
        FILE *file = fopen(path, "re");
        size_t length = file ? fread(text, 1, sizeof text - 1, file) : 0;
        if (file)
            fclose(file);
        while (length > 0 && (unsigned char)text[length - 1] <= ' ')
            text[--length] = '\0';
        if (length > 0)
            return json_text(text);
    }
    return json_null();
}

json_t *describe_device(const struct stat *storage, int64_t logical_block_size)
{
    bool is_device = S_ISBLK(storage->st_mode);
    dev_t number = is_device ? storage->st_rdev : storage->st_dev;
    char link[64], folder[PATH_MAX];
    snprintf(link, sizeof link, "/sys/dev/block/%u:%u", major(number), minor(number));
    if (!realpath(link, folder))
        snprintf(folder, sizeof folder, "%s", link);
    return json_pack("{ss so so so sI}", "kind", is_device ? "block device" : "file", "name",
                     json_text(strrchr(folder, '/') + 1), "model",
                     attribute(folder, "device/model", "device/name"), "firmware",
                     attribute(folder, "device/firmware_rev", "device/rev"), "logical_block_size",
                     (json_int_t)logical_block_size);
}

double read_ahead_bytes_of(const json_t *description)
{
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "/sys/class/block/%s", text_at(description, "name"));
    json_t *kib = attribute(folder, "queue/read_ahead_kb", "bdi/read_ahead_kb");
    double bytes = 1024 * (json_is_string(kib) ? strtod(json_string_value(kib), NULL) : 128);
    json_decref(kib);
    return bytes;
}

double available_memory_bytes(void)
{
    static const char name[] = "MemAvailable:";
    double bytes = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE) / 2;
    FILE *file = fopen("/proc/meminfo", "re");
    for (char line[128]; file && fgets(line, sizeof line, file);)
        if (strncmp(line, name, strlen(name)) == 0)
            bytes = 1024 * strtod(line + strlen(name), NULL);
    if (file)
        fclose(file);
    return bytes;
}
