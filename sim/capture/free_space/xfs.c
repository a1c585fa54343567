/* Reads the free space of XFS through its tools, xfs_db and xfs_logprint.
 *
 * Those open only a file that begins with the file system, and not a partition or a qcow2. So they
 * get a sparse copy, which has only the blocks that they need. xfs_db says which those are: first
 * the headers of the allocation groups, and then each level of the trees of free extents. */
#include "capture/free_space/file_systems.h"

#include "base/memory.h"
#include "capture/digest.h"
#include "files/files.h"
#include "files/programs.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* A group's headers are four sectors, of at most 32 KiB each. Its first inodes follow closely. */
enum { HEADERS_BYTES = 256 * KIB, MOST_GROUPS_READ = 1 << 16, DEEPEST_TREE = 9 };

struct copy {
    const struct image *original;
    struct image image;
    char path[PATH_MAX], script[PATH_MAX + 8];
    uint64_t block_bytes, group_blocks, groups;
    struct error *error;
    uint8_t buffer[HEADERS_BYTES];
};

/* A block of a tree of free extents. */
struct node {
    uint64_t group, block;
};

struct nodes {
    struct node *all;
    size_t count, capacity;
};

static bool copy_extent(struct copy *copy, struct extent extent)
{
    for (uint64_t at = extent.offset; at < min_u64(extent_end(extent), copy->image.size);
         at += HEADERS_BYTES) {
        struct extent part = {at, min_u64(HEADERS_BYTES, extent_end(extent) - at)};
        if (image_read(copy->original, copy->buffer, part) < 0 ||
            (!is_all_zero(copy->buffer, part.bytes) &&
             !image_write(&copy->image, copy->buffer, part)))
            return fail_run(copy->error, "cannot copy its XFS metadata: %s", strerror(errno));
    }
    return true;
}

static uint64_t offset_of(const struct copy *copy, struct node node)
{
    return (node.group * copy->group_blocks + node.block) * copy->block_bytes;
}

/* Returns the program's output, which the caller frees, or NULL. */
static char *output_of(struct copy *copy, const char *const *words, const char *input)
{
    char *text = NULL;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    bool ok = out && program_run_offline((struct invocation){words, .input = input, .out = out},
                                         &(struct error){0});
    if ((out && fclose(out) != 0) || !ok) {
        error_set(copy->error, ERROR_RUN, "%s cannot read its XFS file system", *words);
        free(text);
        return NULL;
    }
    return text;
}

static FILE *begin_script(struct copy *copy)
{
    FILE *script = fopen(copy->script, "we");
    if (!script)
        error_set(copy->error, ERROR_RUN, "%s: %s", copy->script, strerror(errno));
    return script;
}

/* Closes the script, and returns what xfs_db prints for it. */
static char *run_script(struct copy *copy, FILE *script)
{
    if (fclose(script) != 0)
        error_set(copy->error, ERROR_RUN, "%s: %s", copy->script, strerror(errno));
    return copy->error->kind
               ? NULL
               : output_of(copy, (const char *[]){"xfs_db", "-r", "-f", "-p", "", copy->path, NULL},
                           copy->script);
}

/* Reads the next "NAME = NUMBER" of xfs_db's output, and moves `*text` past it. */
static uint64_t take_field(struct copy *copy, char **text, const char *name)
{
    char *field = strstr(*text, name), *value = field ? strchr(field, '=') : NULL;
    if (!value)
        error_set(copy->error, ERROR_RUN, "xfs_db gave no %s for its XFS file system", name);
    return value ? strtoull(value + 1, text, 10) : 0;
}

static bool copy_headers_and_log(struct copy *copy)
{
    FILE *script = copy_extent(copy, (struct extent){0, HEADERS_BYTES}) ? begin_script(copy) : NULL;
    if (!script)
        return false;
    fputs("sb 0\nprint blocksize agblocks agcount logstart logblocks agblklog\n", script);
    char *text = run_script(copy, script), *next = text;
    if (!text)
        return false;
    copy->block_bytes = take_field(copy, &next, "blocksize");
    copy->group_blocks = take_field(copy, &next, "agblocks");
    copy->groups = take_field(copy, &next, "agcount");
    uint64_t log = take_field(copy, &next, "logstart"),
             log_blocks = take_field(copy, &next, "logblocks"),
             bits = take_field(copy, &next, "agblklog") % 64;
    free(text);
    if (copy->error->kind || log == 0 || copy->groups > MOST_GROUPS_READ)
        return fail_input(copy->error,
                          "its XFS file system has an external log, or too many groups");
    for (uint64_t group = 1; group < copy->groups; group++)
        if (!copy_extent(copy,
                         (struct extent){offset_of(copy, (struct node){group, 0}), HEADERS_BYTES}))
            return false;
    struct node start = {log >> bits, log & ((UINT64_C(1) << bits) - 1)};
    return copy_extent(copy,
                       (struct extent){offset_of(copy, start), log_blocks * copy->block_bytes});
}

static bool check_log(struct copy *copy)
{
    char *text = output_of(copy, (const char *[]){"xfs_logprint", "-t", copy->path, NULL}, NULL);
    bool is_clean = text && strstr(text, "<CLEAN>");
    free(text);
    return is_clean ||
           fail_input(copy->error, "its XFS file system is mounted, or was not unmounted cleanly");
}

static bool add_node(struct copy *copy, struct nodes *nodes, struct node node)
{
    if (!array_reserve(nodes->all, nodes->capacity, nodes->count + 1, copy->error))
        return false;
    nodes->all[nodes->count++] = node;
    return copy_extent(copy, (struct extent){offset_of(copy, node), copy->block_bytes});
}

/* Copies each group's root, and notes in `levels` how many levels its tree has. */
static bool copy_roots(struct copy *copy, struct nodes *roots, uint64_t *levels)
{
    FILE *script = begin_script(copy);
    if (!script)
        return false;
    for (uint64_t group = 0; group < copy->groups; group++)
        fprintf(script, "agf %" PRIu64 "\nprint bnoroot bnolevel\n", group);
    char *text = run_script(copy, script), *next = text;
    for (uint64_t group = 0; text && !copy->error->kind && group < copy->groups; group++) {
        add_node(copy, roots, (struct node){group, take_field(copy, &next, "bnoroot")});
        levels[group] = take_field(copy, &next, "bnolevel");
    }
    free(text);
    return !copy->error->kind;
}

/* Copies the children of those nodes whose trees have more than `depth` levels. xfs_db prints a
 * node's children as "ptrs[1-2] = 1:BLOCK 2:BLOCK". */
static bool copy_children(struct copy *copy, const struct nodes *parents, const uint64_t *levels,
                          uint64_t depth, struct nodes *children)
{
    FILE *script = begin_script(copy);
    if (!script)
        return false;
    for (const struct node *node = parents->all; node < parents->all + parents->count; node++)
        if (levels[node->group] > depth)
            fprintf(script, "daddr %" PRIu64 "\ntype bnobt\necho group = %" PRIu64 "\nprint ptrs\n",
                    offset_of(copy, *node) / 512, node->group);
    char *text = run_script(copy, script), *rest = text;
    uint64_t group = 0;
    for (char *line; text && (line = strsep(&rest, "\n"));) {
        if (strstr(line, "group = "))
            group = min_u64(take_field(copy, &line, "group"), copy->groups - 1);
        else if (strstr(line, "ptrs["))
            while ((line = strchr(line, ':')) &&
                   add_node(copy, children, (struct node){group, strtoull(line + 1, &line, 10)}))
                continue;
    }
    free(text);
    return !copy->error->kind;
}

static bool copy_trees(struct copy *copy)
{
    struct nodes nodes = {0};
    uint64_t *levels = memory_alloc(copy->groups + 1, sizeof *levels, copy->error), deepest = 0;
    bool ok = levels && copy_roots(copy, &nodes, levels);
    for (uint64_t group = 0; ok && group < copy->groups; group++)
        deepest = max_u64(deepest, min_u64(levels[group], DEEPEST_TREE));
    for (uint64_t depth = 1; ok && depth < deepest && nodes.count > 0; depth++) {
        struct nodes children = {0};
        ok = copy_children(copy, &nodes, levels, depth, &children);
        free(nodes.all);
        nodes = children;
    }
    free(nodes.all);
    free(levels);
    return ok;
}

/* `freesp -d` prints "GROUP BLOCK LENGTH" for each extent, and then a histogram. */
static bool list_extents(struct copy *copy, struct extent_list *list)
{
    FILE *script = begin_script(copy);
    if (!script)
        return false;
    fputs("freesp -d\n", script);
    char *text = run_script(copy, script), *next = text ? strstr(text, "len\n") : NULL;
    for (next = next ? strchr(next, '\n') : NULL; next && !copy->error->kind;) {
        struct node start;
        start.group = strtoull(next, &next, 10);
        start.block = strtoull(next, &next, 10);
        uint64_t blocks = strtoull(next, &next, 10);
        if (blocks == 0)
            break;
        extent_list_add(list, (struct extent){offset_of(copy, start), blocks * copy->block_bytes},
                        copy->error);
    }
    free(text);
    return !copy->error->kind;
}

bool xfs_free_extents(const struct image *image, struct extent_list *list, struct error *error)
{
    if (!program_is_installed("xfs_db") || !program_is_installed("xfs_logprint"))
        return fail_run(error,
                        "XFS, for which xfs_db and xfs_logprint of xfsprogs must be on the PATH");
    struct copy *copy = memory_alloc(1, sizeof *copy, error);
    if (!copy)
        return false;
    copy->original = image;
    copy->error = error;
    snprintf(copy->path, sizeof copy->path, "%s/hiods-sim-xfs-XXXXXX", temporary_folder());
    copy->image = (struct image){mkostemp(copy->path, O_CLOEXEC), .size = image->size};
    snprintf(copy->script, sizeof copy->script, "%s.script", copy->path);
    if (copy->image.fd < 0 || ftruncate(copy->image.fd, (off_t)image->size) != 0)
        error_set(error, ERROR_RUN, "cannot copy its XFS metadata to %s: %s", temporary_folder(),
                  strerror(errno));
    else if (copy_headers_and_log(copy) && check_log(copy) && copy_trees(copy))
        list_extents(copy, list);
    if (copy->image.fd >= 0) {
        unlink(copy->path);
        unlink(copy->script);
    }
    image_close(&copy->image);
    free(copy);
    return !error->kind;
}
