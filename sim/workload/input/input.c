#include "workload/input/input.h"

#include <string.h>

enum { FIRST_READING = 64 * KIB };

/* A trace's fields are ASCII, so any other character only needs to stay one character. */
static size_t narrow(struct input *input, char *out)
{
    size_t pairs = input->wide_count / 2;
    for (size_t at = 0; at < pairs; at++) {
        char low = input->wide[2 * at + (size_t)input->wide_low];
        bool is_ascii = input->wide[2 * at + (size_t)!input->wide_low] == 0 && !(low & 0x80);
        out[at] = (char)(is_ascii ? low : '?');
    }
    if (input->wide_count %= 2)
        input->wide[0] = input->wide[2 * pairs];
    return pairs;
}

static void mend_endings(char *from, const char *to)
{
    while ((from = memchr(from, '\r', (size_t)(to - from))))
        *from = '\n';
}

/* Moves what is left to the front and reads more behind it. */
static bool refill(struct input *input, struct error *error)
{
    size_t kept = (size_t)(input->end - input->next);
    if (kept > LONGEST_LINE) {
        input->line_number++;
        return fail_input(error, "the line is longer than the limit of 4 MiB");
    }
    memmove(input->text, input->next, kept);
    input->next = input->text;
    input->end = input->text + kept;

    bool is_wide = input->wide_low >= 0;
    ssize_t count = container_read(input->container,
                                   is_wide ? input->wide + input->wide_count : input->end, error);
    if (count < 0)
        return false;
    input->ended = count == 0;
    input->wide_count += is_wide ? (size_t)count : 0;
    input->end += is_wide ? narrow(input, input->end) : (size_t)count;
    if (input->ends_lines_with_cr)
        mend_endings(input->text + kept, input->end);
    return true;
}

static bool starts_with(const struct input *input, const char *mark)
{
    return (size_t)(input->end - input->next) >= strlen(mark) &&
           memcmp(input->next, mark, strlen(mark)) == 0;
}

/* UTF-16 is known by its byte-order mark, or by the NUL in each of its first two characters. */
static void find_encoding(struct input *input)
{
    const char *text = input->next;
    bool little = starts_with(input, "\xff\xfe"), big = starts_with(input, "\xfe\xff");
    input->next += little || big ? 2 : starts_with(input, "\xef\xbb\xbf") ? 3 : 0;
    if (input->end - text >= 4) {
        little |= text[0] && !text[1] && text[2] && !text[3];
        big |= !text[0] && text[1] && !text[2] && text[3];
    }
    if (!little && !big)
        return;
    input->wide_low = big;
    input->wide_count = (size_t)(input->end - input->next);
    memcpy(input->wide, input->next, input->wide_count);
    input->next = input->text;
    input->end = input->text + narrow(input, input->text);
}

bool input_begin(struct input *input, struct container *container, struct error *error)
{
    memset(input, 0, offsetof(struct input, wide));
    input->container = container;
    input->wide_low = -1;
    input->next = input->end = input->text;
    return refill(input, error);
}

bool input_begin_text(struct input *input, struct error *error)
{
    find_encoding(input);
    while (!input->ended && input->end - input->next < FIRST_READING)
        if (!refill(input, error))
            return false;
    size_t count = (size_t)(input->end - input->next);
    input->ends_lines_with_cr = !memchr(input->next, '\n', count);
    if (input->ends_lines_with_cr)
        mend_endings(input->next, input->end);
    input->ends_lines_with_cr &= memchr(input->next, '\n', count) != NULL;
    *input->end = '\n';
    return true;
}

struct line input_ahead(const struct input *input)
{
    return (struct line){input->next, input->end};
}

bool input_line(struct input *input, struct line *line, struct error *error)
{
    char *newline;
    while (!(newline = memchr(input->next, '\n', (size_t)(input->end - input->next)))) {
        if (input->ended ? input->next == input->end : !refill(input, error))
            return false;
        if (input->ended && input->next < input->end)
            *input->end++ = '\n';
    }
    *line = (struct line){input->next, newline};
    if (newline > input->next && newline[-1] == '\r')
        line->end--;
    input->next = newline + 1;
    input->line_number++;
    return true;
}

bool input_look_ahead(struct input *input, size_t count, struct error *error)
{
    while ((size_t)(input->end - input->next) < count)
        if (input->ended || !refill(input, error))
            return false;
    return true;
}

const char *input_bytes(struct input *input, size_t count, struct error *error)
{
    if (!input_look_ahead(input, count, error))
        return NULL;
    input->next += count;
    return input->next - count;
}
