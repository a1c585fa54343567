#include "workload/formats/operation_list.h"

#include "workload/formats/number.h"
#include "workload/formats/scan.h"

#include <fnmatch.h>
#include <stdio.h>

#define SEPARATORS " \t,;|"
#define EXAMPLE "as in \"read=0,4 write=1,5 trim=2\""

static bool read_whole_number(struct line cell, uint64_t *value)
{
    struct number number;
    bool is_whole = number_read(cell, '.', &number) && number_is_whole(&number);
    *value = is_whole ? number_times(&number, 1) : 0;
    return is_whole;
}

static bool add_value(struct operation_list *list, struct line value, enum direction direction,
                      struct error *error)
{
    int length = (int)(value.end - value.text);
    enum direction earlier;
    if (list->count == MOST_LISTED_OPERATIONS || length > LONGEST_OPERATION)
        return fail_input(error, "the limits are %d values, of %d characters each",
                          MOST_LISTED_OPERATIONS, LONGEST_OPERATION);
    if (operation_list_find(list, value, &earlier) && earlier != direction)
        return fail_input(error, "\"%.*s\" is listed as both %s and %s", length, value.text,
                          direction_name(earlier), direction_name(direction));
    struct listed_operation *listed = &list->all[list->count++];
    snprintf(listed->text, sizeof listed->text, "%.*s", length, value.text);
    listed->is_number = read_whole_number(value, &listed->number);
    listed->is_glob = strpbrk(listed->text, "*?[") != NULL;
    listed->direction = direction;
    return true;
}

bool operation_list_parse(struct operation_list *list, const char *text, struct error *error)
{
    enum direction direction = FLUSH + 1;
    list->count = 0;
    while (*(text += strspn(text, SEPARATORS))) {
        struct line word = {text, text + strcspn(text, SEPARATORS "=")};
        text = skip_blanks(word.end);
        if (*text == '=') {
            text++;
            for (direction = READ;
                 direction <= FLUSH && !field_is(word, direction_name(direction));)
                direction++;
            if (direction > FLUSH)
                return fail_input(error,
                                  "expected read, write, trim or flush before \"=\", " EXAMPLE);
        } else if (direction > FLUSH) {
            break;
        } else if (!add_value(list, word, direction, error)) {
            return false;
        }
    }
    return list->count > 0 || fail_input(error, "expected operations and their values, " EXAMPLE);
}

bool operation_list_find(const struct operation_list *list, struct line cell,
                         enum direction *direction)
{
    uint64_t number;
    char text[128];
    bool is_number = read_whole_number(cell, &number);
    size_t length = min_u64((size_t)(cell.end - cell.text), sizeof text - 1);
    *(char *)mempcpy(text, cell.text, length) = '\0';
    for (const struct listed_operation *listed = list->all; listed < list->all + list->count;
         listed++) {
        if (listed->is_glob     ? fnmatch(listed->text, text, FNM_CASEFOLD) == 0
            : listed->is_number ? is_number && listed->number == number
                                : strcasecmp(listed->text, text) == 0) {
            *direction = listed->direction;
            return true;
        }
    }
    return false;
}
