#include "workload/formats/cells.h"

#include "workload/formats/scan.h"

#include <ctype.h>
#include <stdio.h>

static bool is_padding(char c, char delimiter)
{
    return is_blank(c) && (c != delimiter || delimiter == ' ');
}

static struct line rewrite(struct cutter *cutter, struct line line)
{
    char *out = cutter->text, *last = out, delimiter = cutter->delimiter;
    for (const char *at = line.text; at < line.end; at += at < line.end) {
        char *cell = out, *filled = out;
        bool quoted = false;
        while (at < line.end && is_padding(*at, delimiter))
            at++;
        for (; at < line.end; at++) {
            if (!quoted && (delimiter == ' ' ? is_blank(*at) : *at == delimiter))
                break;
            quoted ^= *at == '"';
            if (*at != '"' && (out > cell || !is_blank(*at)))
                *out++ = (char)(is_blank(*at) ? '_' : *at);
            filled = is_blank(*at) || *at == '"' ? filled : out;
        }
        out = filled;
        last = out > cell ? out : last;
        if (out == cell)
            *out++ = '-';
        *out++ = ' ';
    }
    *last = '\n';
    return (struct line){cutter->text, last};
}

struct line cutter_cut(struct cutter *cutter, struct line line)
{
    if (cutter->delimiter != ' ' || memchr(line.text, '"', (size_t)(line.end - line.text)))
        line = rewrite(cutter, line);
    line.text = skip_blanks(line.text);
    if (cutter->numbered)
        scan_field(&line.text, line.end);
    return line;
}

struct line cell_at(struct line cells, size_t place)
{
    struct line cell = scan_field(&cells.text, cells.end);
    while (place-- > 0)
        cell = scan_field(&cells.text, cells.end);
    return cell;
}

/* Such as #N/A or #DIV/0!, which stand where a number should and are no comment. */
static bool is_spreadsheet_error(const char *at)
{
    size_t length = strspn(at + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0");
    return strncmp(at, "#N/A", 4) == 0 ||
           (length > 0 && (at[1 + length] == '!' || at[1 + length] == '?'));
}

bool is_remark(struct line line)
{
    const char *at = line.text;
    while (at < line.end && strchr(" \t\r,;\"\x1a", *at)) /* That includes NUL. */
        at++;
    return at == line.end || (*at == '#' && !is_spreadsheet_error(at)) || *at == '%' ||
           (at[0] == '/' && at[1] == '/') || strncmp(at, "```", 3) == 0;
}

static bool counts_columns(struct line line)
{
    unsigned count = 0;
    for (const char *at = line.text; at < line.end;) {
        if (strchr(" \t,;\"", *at)) {
            at++;
            continue;
        }
        char expected[16];
        size_t length = (size_t)snprintf(expected, sizeof expected, "%u", count++);
        if (strncmp(at, expected, length) != 0 || isdigit((unsigned char)at[length]))
            return false;
        at += length;
    }
    return count >= 3;
}

/* A damaged request would be mostly digits, and would begin with one. */
/* A sentence that says when a file was made has more digits than other titles do. */
static bool is_dated_sentence(struct line line)
{
    size_t words = 0;
    bool has_clock = false;
    for (const char *word = line.text, *end; word < line.end; word = end + 1) {
        for (end = word; end < line.end && isalpha((unsigned char)*end);)
            end++;
        words += end > word && (end == line.end || *end == ' ');
        while (end < line.end && *end != ' ')
            end++;
        has_clock |= end - word == 8 && word[2] == ':' && word[5] == ':';
    }
    return has_clock && words >= 4;
}

bool is_heading(struct line line)
{
    ptrdiff_t digits = 0, letters = 0;
    for (const char *at = line.text; at < line.end; at++) {
        digits += isdigit((unsigned char)*at) != 0;
        letters += isalpha((unsigned char)*at) != 0;
    }
    return ((2 * digits <= letters || is_dated_sentence(line)) &&
            !isdigit((unsigned char)line.text[strspn(line.text, " \t\"")])) ||
           counts_columns(line);
}

static void add_heading(struct preview *preview, struct line line)
{
    if (preview->heading_count == MOST_HEADINGS)
        memmove(preview->headings, preview->headings + 1, --preview->heading_count * sizeof line);
    preview->headings[preview->heading_count++] = line;
}

void preview_take(struct preview *preview, struct cutter *cutter, struct line start, bool is_all)
{
    preview->cutter = cutter;
    preview->heading_count = preview->count = 0;
    preview->first_number = preview->data_number = 0;
    uint64_t number = 1;
    for (const char *at = start.text, *newline; at < start.end && preview->count < PREVIEW_LINES;
         at = newline + 1, number++) {
        newline = memchr(at, '\n', (size_t)(start.end - at));
        if (!newline && !is_all)
            break;
        newline = newline ? newline : start.end;
        struct line line = {at, newline - (newline > at && newline[-1] == '\r')};
        bool is_text = !is_remark(line);
        if (is_text && preview->first_number == 0) {
            preview->first = line;
            preview->first_number = number;
        }
        if (preview->count == 0 && (is_text ? is_heading(line) : *at == '#')) {
            add_heading(preview, line);
        } else if (is_text) {
            preview->data_number = preview->count ? preview->data_number : number;
            preview->lines[preview->count++] = line;
        }
    }
}
