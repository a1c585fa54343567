#include "workload/content.h"

#include "base/memory.h"
#include "files/embedded.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FRESH_BIT (UINT64_C(1) << 63)
#define MOST_COPIES 1e18

static bool take_count(const char **at, uint64_t *count)
{
    char *end;
    if (!isdigit((unsigned char)**at))
        return false;
    *count = strtoull(*at, &end, 10);
    *at = end + strspn(end, " \t\r\n");
    return true;
}

static bool add_line(struct content *content, const char *line, struct error *error)
{
    uint64_t duplicates, blocks;
    line += strspn(line, " \t\r\n");
    if (*line == '\0' || *line == '#')
        return true;
    if (!take_count(&line, &duplicates) || !take_count(&line, &blocks) || *line != '\0')
        return fail_input(error, "expected two whole numbers: duplicates, then blocks");
    if ((double)content->copies + ((double)duplicates + 1) * (double)blocks > MOST_COPIES)
        return fail_input(error, "more copies in all than the limit of 10^18");
    if (blocks == 0)
        return true;
    if (!array_reserve(content->classes, content->capacity, content->count + 1, error))
        return false;
    content->classes[content->count++] =
        (struct content_class){content->copies, content->blocks, duplicates + 1};
    content->copies += (duplicates + 1) * blocks;
    content->blocks += blocks;
    return true;
}

bool content_load(struct content *content, const char *name, struct error *error)
{
    *content = (struct content){0};
    const char *built_in = embedded_text(CONTENT_BUILT_IN, name);
    FILE *file = built_in ? fmemopen((char *)built_in, strlen(built_in), "r") : fopen(name, "re");
    if (!file)
        return fail_input(error, "%s: %s", name, strerror(errno));
    char line[1024];
    bool ok = true;
    for (size_t number = 1; ok && fgets(line, sizeof line, file); number++)
        ok = add_line(content, line, error) || fail_within(error, "%s: line %zu", name, number);
    if (ferror(file))
        ok = fail_input(error, "%s: %s", name, strerror(errno));
    fclose(file);
    return ok && (content->count > 0 || fail_input(error, "%s: the distribution is empty", name));
}

void content_release(struct content *content)
{
    free(content->classes);
}

/* Scrambling is one to one, so distinct contents never share a fingerprint. */
static struct fingerprint fingerprint_of(uint64_t identity)
{
    return (struct fingerprint){scramble(~identity), scramble(identity + 1)};
}

struct fingerprint content_fresh(uint64_t *fresh)
{
    return fingerprint_of(FRESH_BIT | (*fresh)++);
}

struct fingerprint content_draw(const struct content *content, gsl_rng *stream, uint64_t *fresh)
{
    uint64_t copy = random_below(stream, content->copies);
    const struct content_class *class = content->classes;
    for (size_t left = content->count; left > 1; left -= left / 2)
        class += class[left / 2].first_copy <= copy ? left / 2 : 0;

    bool is_fresh = class->copies_per_block == 1;
    uint64_t known = class->first_block + (copy - class->first_copy) / class->copies_per_block;
    uint64_t identity = is_fresh ? FRESH_BIT | *fresh : known;
    *fresh += is_fresh;
    return fingerprint_of(identity);
}
