#include "capture/virtual_disk.h"

#include "base/memory.h"
#include "capture/qemu_img.h"
#include "files/files.h"
#include "files/programs.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { SECTOR = 512, MOST_LAYERS = 64 };
/* A VHD file ends with a footer, in which this byte gives the disk's type. */
enum { VHD_TYPE_BYTE = 63, VHD_DIFFERENCING = 4 };

enum { RAW, QCOW, QCOW2, QED, VMDK, VHD, VHDX, VDI };

static const struct disk_format FORMATS[] = {
    [RAW] = {"raw", "raw"},    [QCOW] = {"qcow", "qcow"}, [QCOW2] = {"qcow2", "qcow2"},
    [QED] = {"qed", "QED"},    [VMDK] = {"vmdk", "VMDK"}, [VHD] = {"vpc", "VHD"},
    [VHDX] = {"vhdx", "VHDX"}, [VDI] = {"vdi", "VDI"},
};

const struct disk_format *const raw_disk_format = &FORMATS[RAW];

static const struct signature {
    int format;
    size_t offset;
    const char *mark;
    size_t length;
} SIGNATURES[] = {
    {QCOW, 0, WITH_LENGTH("QFI\xfb\0\0\0\1")},
    {QCOW2, 0, WITH_LENGTH("QFI\xfb")},
    {QED, 0, WITH_LENGTH("QED\0")},
    {VMDK, 0, WITH_LENGTH("KDMV")},
    {VMDK, 0, WITH_LENGTH("COWD")},
    {VMDK, 0, WITH_LENGTH("# Disk DescriptorFile")},
    {VHD, 0, WITH_LENGTH("conectix")},
    {VHDX, 0, WITH_LENGTH("vhdxfile")},
    {VDI, 64, WITH_LENGTH("\x7f\x10\xda\xbe")},
};

static bool read_vhd_footer(const struct image *file, char *footer)
{
    return file->size >= SECTOR && file->size % SECTOR == 0 &&
           image_read(file, footer, (struct extent){file->size - SECTOR, SECTOR}) == SECTOR &&
           memcmp(footer, WITH_LENGTH("conectix")) == 0;
}

const struct disk_format *disk_format_of(const struct image *file)
{
    char sector[SECTOR];
    struct stat status;
    if (fstat(file->fd, &status) != 0 || !S_ISREG(status.st_mode) ||
        image_read(file, sector, (struct extent){0, SECTOR}) < 0)
        return NULL;
    for (const struct signature *at = SIGNATURES; at < SIGNATURES + COUNT_OF(SIGNATURES); at++)
        if (memcmp(sector + at->offset, at->mark, at->length) == 0)
            return &FORMATS[at->format];
    return read_vhd_footer(file, sector) ? &FORMATS[VHD] : NULL;
}

struct layer {
    char path[PATH_MAX];
    const struct disk_format *format; /* This is NULL until the file's content has shown it. */
    size_t depth;                     /* The disk itself has 0, and its backing file 1. */
    bool locks;
};

/* To QEMU, a name with a colon before any slash begins with a protocol. A relative name starts from
 * the folder of the file that holds it. */
static bool add_part(struct virtual_disk *disk, const struct layer *layer, const char *name,
                     bool is_backing, char *path, struct error *error)
{
    const char *role = is_backing ? "backing file" : "data file";
    struct stat status;
    if (strncmp(name, "file:", 5) == 0)
        name += 5;
    else if (name[strcspn(name, ":/")] == ':')
        return fail_input(error, "its %s, %s, is not a local file", role, name);
    int folder = *name == '/' ? 0 : (int)(file_name_of(layer->path) - layer->path);
    if (snprintf(path, PATH_MAX, "%.*s%s", folder, layer->path, name) >= PATH_MAX)
        return fail_input(error, "the path of its %s is too long", role);
    if (stat(path, &status) != 0)
        return fail_input(error, "its %s, %s: %s", role, path, strerror(errno));
    if (!S_ISREG(status.st_mode) && !S_ISBLK(status.st_mode))
        return fail_input(error, "its %s, %s, is no file or block device", role, path);
    if (paths_name_one_file(path, layer->path))
        return !is_backing || fail_input(error, "%s is its own backing file", path);
    if (!array_reserve(disk->parts, disk->part_capacity, disk->part_count + 1, error))
        return false;
    char *copy = strdup(path);
    if (copy)
        disk->parts[disk->part_count++] =
            (struct disk_part){copy, is_backing, is_backing || layer->depth > 0};
    return copy || fail_memory(error);
}

static const char *text_in(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

static bool add_own_parts(struct virtual_disk *disk, const struct layer *layer, const json_t *info,
                          FILE *options, struct error *error)
{
    char path[PATH_MAX];
    size_t parts_before = disk->part_count;
    const json_t *details = json_object_get(json_object_get(info, "format-specific"), "data");
    const json_t *extents = json_object_get(details, "extents");
    for (size_t at = 0; at < json_array_size(extents); at++) {
        const char *name = text_in(json_array_get(extents, at), "filename");
        if (name && !add_part(disk, layer, name, false, path, error))
            return false;
    }
    const char *data_file = text_in(details, "data-file");
    if (data_file && add_part(disk, layer, data_file, false, path, error))
        qemu_put_file(options, layer->depth, "data-file.", path, layer->locks);
    const char *data_path = data_file ? path : disk->part_count > parts_before ? NULL : layer->path;
    if (!error->kind && !disk->damage.kind && layer->format != &FORMATS[RAW])
        qemu_img_finds_whole(layer->path, layer->format->driver, info, data_path, &disk->damage);
    return !error->kind;
}

/* Returns false if there is no backing file, and on an error. */
static bool descend(struct virtual_disk *disk, struct layer *layer, const json_t *info,
                    struct error *error)
{
    const char *name = text_in(info, "backing-filename");
    const char *driver = text_in(info, "backing-filename-format");
    struct layer backing = {.depth = layer->depth + 1, .locks = layer->locks};
    if (!name || !add_part(disk, layer, name, true, backing.path, error))
        return false;
    for (size_t at = 0; driver && at < COUNT_OF(FORMATS); at++)
        if (strcmp(driver, FORMATS[at].driver) == 0)
            backing.format = &FORMATS[at];
    if (driver && !backing.format)
        return fail_input(error, "its backing file, %s, has the unknown format %s", name, driver);
    *layer = backing;
    return layer->depth < MOST_LAYERS ||
           fail_input(error, "it has a chain of %d backing files or more", MOST_LAYERS);
}

/* QEMU opens a differencing VHD without its parent, and gives zeros for all that the parent has. */
static bool check_layer(struct layer *layer, struct error *error)
{
    char footer[SECTOR];
    struct image file = {.fd = open(layer->path, O_RDONLY | O_CLOEXEC)};
    if (file.fd < 0)
        return fail_input(error, "%s: %s", layer->path, strerror(errno));
    file.size = (uint64_t)max_i64(lseek(file.fd, 0, SEEK_END), 0);
    if (!layer->format && !(layer->format = disk_format_of(&file)))
        layer->format = &FORMATS[RAW];
    bool needs_parent = layer->format == &FORMATS[VHD] && read_vhd_footer(&file, footer) &&
                        footer[VHD_TYPE_BYTE] == VHD_DIFFERENCING;
    image_close(&file);
    return !needs_parent ||
           fail_input(error, "it is a differencing VHD, whose parent QEMU does not read");
}

static void put_layers(struct virtual_disk *disk, struct layer *layer, FILE *options,
                       struct error *error)
{
    for (bool has_more = true; has_more && check_layer(layer, error);) {
        json_t *info = qemu_img_info(layer->path, layer->format->driver, error);
        if (json_is_true(json_object_get(info, "encrypted")))
            error_set(error, ERROR_INPUT, "it is encrypted");
        qemu_put_option(options, layer->depth, "", "driver", layer->format->driver);
        qemu_put_file(options, layer->depth, "file.", layer->path, layer->locks);
        has_more = !error->kind && add_own_parts(disk, layer, info, options, error) &&
                   descend(disk, layer, info, error);
        json_decref(info);
    }
}

bool virtual_disk_examine(struct virtual_disk *disk, const char *path,
                          const struct disk_format *format, bool locks, struct error *error)
{
    *disk = (struct virtual_disk){0};
    if (!program_is_installed("qemu-img") || !program_is_installed("qemu-nbd"))
        return fail_run(error, "qemu-img and qemu-nbd are needed to read it; on Debian: apt-get "
                               "install qemu-utils");
    struct layer layer = {.format = format, .locks = locks};
    char here[PATH_MAX] = "";
    if (*path != '/' && !getcwd(here, sizeof here))
        return fail_run(error, "the current folder: %s", strerror(errno));
    if (snprintf(layer.path, PATH_MAX, "%s%s%s", here, *here ? "/" : "", path) >= PATH_MAX)
        return fail_input(error, "its path is too long");
    size_t length;
    FILE *options = open_memstream(&disk->qemu_options, &length);
    if (!options)
        return fail_memory(error);
    put_layers(disk, &layer, options, error);
    /* A VMDK's extents are locked in any case, and so are shared with all. */
    if (!locks)
        qemu_put_option(options, 0, "", "force-share", "on");
    return (fclose(options) == 0 || fail_memory(error)) && !error->kind;
}

void virtual_disk_release(struct virtual_disk *disk)
{
    for (size_t at = 0; at < disk->part_count; at++)
        free(disk->parts[at].path);
    free(disk->parts);
    free(disk->qemu_options);
    *disk = (struct virtual_disk){0};
}

bool virtual_disk_spare(const struct virtual_disk *disk, const char *output, struct error *error)
{
    for (size_t at = 0; output && at < disk->part_count; at++)
        if (paths_name_one_file(output, disk->parts[at].path))
            return fail_input(error,
                              "%s: writing there would replace %s, which is part of a disk that "
                              "this command reads",
                              output, disk->parts[at].path);
    return true;
}
