/* Says which values of a table's column mean read, write, trim and flush. */
#pragma once

#include "workload/formats/record.h"

enum { MOST_LISTED_OPERATIONS = 32, LONGEST_OPERATION = 47 };

/* A zeroed list is empty. */
struct operation_list {
    size_t count;
    struct listed_operation {
        char text[LONGEST_OPERATION + 1];
        bool is_number, is_glob;
        uint64_t number;
        enum direction direction;
    } all[MOST_LISTED_OPERATIONS];
};

/* Reads a text such as "read=0,4 write=1,5 trim=unmap*". */
bool operation_list_parse(struct operation_list *list, const char *text, struct error *error);
/* Letter case does not matter, and nor does the spelling of a number. */
bool operation_list_find(const struct operation_list *list, struct line cell,
                         enum direction *direction);
