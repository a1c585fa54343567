#include "config/suggest.h"

#include "base/base.h"

#include <ctype.h>
#include <string.h>

enum { LONGEST = 96 };

size_t edit_distance(const char *a, const char *b)
{
    size_t columns = strnlen(b, LONGEST), row[LONGEST + 1];
    for (size_t j = 0; j <= columns; j++)
        row[j] = j;
    for (size_t i = 0; i < LONGEST && a[i]; i++) {
        size_t diagonal = row[0]++;
        for (size_t j = 1; j <= columns; j++) {
            bool differ = tolower((unsigned char)a[i]) != tolower((unsigned char)b[j - 1]);
            size_t replaced = diagonal + differ;
            diagonal = row[j];
            row[j] = min_u64(replaced, min_u64(row[j], row[j - 1]) + 1);
        }
    }
    return row[columns];
}

const char *key_last_part(const char *name)
{
    const char *dot = strrchr(name, '.');
    return dot ? dot + 1 : name;
}

void suggestion_consider(struct suggestion *suggestion, const char *name)
{
    const char *typed = suggestion->typed;
    size_t whole = edit_distance(typed, name);
    size_t distance =
        min_u64(whole, 2 * edit_distance(key_last_part(typed), key_last_part(name)) + 2);
    if (strncasecmp(name, typed, strlen(typed)) == 0)
        distance = min_u64(distance, 2);
    distance = distance * LONGEST + whole; /* the whole name breaks ties */
    if (!suggestion->nearest || distance < suggestion->distance) {
        suggestion->nearest = name;
        suggestion->distance = distance;
    }
}
