#include "config/simdedup.h"

#include "config/json_file.h"
#include "kernel/request.h"

#include <ctype.h>
#include <libgen.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { BLOCK_BYTES = 4096 };

struct lines {
    const char *next;
    int number;
    char text[PATH_MAX];
};

bool is_simdedup_config(const char *text)
{
    return isdigit((unsigned char)text[strspn(text, " \t\r\n")]);
}

/* The next line that is not blank, trimmed; "" at the end. */
static const char *take_line(struct lines *lines)
{
    size_t length = 0;
    while (length == 0 && *lines->next) {
        const char *start = lines->next + strspn(lines->next, " \t");
        length = strcspn(start, "\n");
        lines->next = start + length + (start[length] == '\n');
        lines->number++;
        while (length > 0 && isspace((unsigned char)start[length - 1]))
            length--;
        snprintf(lines->text, sizeof lines->text, "%.*s", (int)length, start);
    }
    return length ? lines->text : "";
}

static bool take_count(struct lines *lines, const char *what, json_int_t least, json_int_t most,
                       json_int_t *count, struct error *error)
{
    char *end;
    const char *text = take_line(lines);
    *count = strtoll(text, &end, 10);
    return (end != text && !*end && *count >= least && *count <= most) ||
           fail_input(error, "expected %s, from %lld to %lld, not \"%.40s\"", what, least, most,
                      text);
}

/* SimDedup looks for a trace from where it runs, which is usually the folder above its config. */
static json_t *locate(const char *trace, const char *config_path)
{
    char copy[PATH_MAX], candidate[2 * PATH_MAX + 8], absolute[PATH_MAX];
    snprintf(copy, sizeof copy, "%s", config_path);
    const char *folder = dirname(copy);
    const char *const bases[][2] = {{folder, "/"}, {"", ""}, {folder, "/../"}};
    for (size_t at = 0; at < COUNT_OF(bases); at++) {
        snprintf(candidate, sizeof candidate, "%s%s%s", bases[at][0], bases[at][1], trace);
        if (realpath(candidate, absolute))
            return json_text(absolute);
    }
    return json_text(trace);
}

static bool read_servers(struct lines *lines, json_int_t servers, const char *path, json_t *streams,
                         struct error *error)
{
    for (json_int_t server = 0, vms; server < servers; server++) {
        if (!take_count(lines, "a server's number of VMs", 0, MAX_STREAMS, &vms, error))
            return false;
        for (; vms > 0; vms--) {
            const char *trace = take_line(lines);
            if (!*trace)
                return fail_input(error, "the file ends where a trace's path should be");
            json_array_append_new(
                streams, json_pack("{so sI}", "trace", locate(trace, path), "server", server));
        }
    }
    return !*take_line(lines) || fail_input(error, "there is more after the last server");
}

json_t *simdedup_translate(const char *text, const char *path, struct error *error)
{
    struct lines lines = {.next = text};
    json_int_t blocks, threshold, servers;
    json_t *streams = json_array();
    if (take_count(&lines, "the storage's blocks", 1, UINT32_MAX, &blocks, error) &&
        take_count(&lines, "the write threshold", 1, UINT32_MAX, &threshold, error) &&
        take_count(&lines, "the number of servers", 1, MAX_STREAMS, &servers, error) &&
        read_servers(&lines, servers, path, streams, error))
        return json_pack("{ss s{sI} s{sI sI} s{sI} s{sI} so}", "scheme", "dedis", "device",
                         "capacity", blocks * BLOCK_BYTES, "dedis", "servers", servers,
                         "write_threshold", threshold, "cpu", "threads", servers, "replay",
                         "queue_depth", servers, "streams", streams);
    error_prefix(error, "%s: line %d, as a SimDedup config", path, lines.number);
    json_decref(streams);
    return NULL;
}
