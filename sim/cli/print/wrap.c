#include "cli/print/wrap.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

enum { WIDTH = 100 };

/* A number stays on one line with its unit, and --set with its value. */
static int unbroken_length(const char *text)
{
    size_t length = strcspn(text, " ");
    if (text[length] && length > 0 &&
        (isdigit((unsigned char)text[length - 1]) ||
         (length >= 5 && strncmp(text + length - 5, "--set", 5) == 0)))
        length += 1 + strcspn(text + length + 1, " ");
    return (int)length;
}

void print_wrapped(const char *text, int column, int indent)
{
    for (const char *start = text; *text; text += *text == ' ') {
        int length = unbroken_length(text);
        if (text > start && column + 1 + length > WIDTH)
            column = printf("\n%*s", indent, "") - 1;
        else if (text > start)
            column += printf(" ");
        for (column += length; length > 0; length--, text++)
            putchar(iscntrl((unsigned char)*text) ? ' ' : *text);
    }
    putchar('\n');
}
