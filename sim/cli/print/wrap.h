/* Breaks sentences into lines. */
#pragma once

/* Prints the text from `column` of the present line, indents further lines by `indent`, and ends
 * the last line. Control characters become spaces. */
void print_wrapped(const char *text, int column, int indent);
