#include "workload/trace/name_list.h"

#include <ctype.h>
#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool name_list_next(const char **list, char item[LONGEST_ITEM])
{
    if (!*list || !*(*list += strspn(*list, ", ")))
        return false;
    size_t length = strcspn(*list, ","), kept = length;
    while ((*list)[kept - 1] == ' ')
        kept--;
    snprintf(item, LONGEST_ITEM, "%.*s", (int)kept, *list);
    *list += length;
    return true;
}

/* Reads a number that ends at the character `last`, and moves past that. */
static bool take_number(const char **text, char last, unsigned long long *number)
{
    char *end;
    *number = strtoull(*text, &end, 10);
    bool ok = isdigit((unsigned char)**text) && *end == last;
    *text = end + 1;
    return ok;
}

static bool is_in_range(const char *range, const char *name)
{
    unsigned long long low, high, number;
    return take_number(&range, '-', &low) && take_number(&range, '\0', &high) &&
           take_number(&name, '\0', &number) && number >= low && number <= high;
}

bool name_list_has(const char *list, const char *name)
{
    for (char item[LONGEST_ITEM]; name_list_next(&list, item);)
        if (fnmatch(item, name, 0) == 0 || strcmp(item, name) == 0 || is_in_range(item, name))
            return true;
    return false;
}
