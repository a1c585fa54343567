#include "config/loose_json.h"

#include "base/memory.h"

#include <iconv.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

static const char *encoding_of(const char *bytes, size_t length)
{
    if (length < 2)
        return NULL;
    if (memcmp(bytes, "\xff\xfe", 2) == 0 || (bytes[0] && !bytes[1]))
        return "UTF-16LE";
    return memcmp(bytes, "\xfe\xff", 2) == 0 || (!bytes[0] && bytes[1]) ? "UTF-16BE" : NULL;
}

static bool convert(const char *encoding, const char *bytes, size_t *length, char *out)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return false;
    char *in = (char *)bytes, *end = out;
    size_t room = 2 * *length;
    bool ok = iconv(converter, &in, length, &end, &room) != (size_t)-1;
    iconv_close(converter);
    *length = (size_t)(end - out);
    return ok;
}

char *text_to_utf8(const char *bytes, size_t length, struct error *error)
{
    const char *encoding = encoding_of(bytes, length);
    char *text = memory_alloc(2 * length + 1, 1, error);
    if (!text)
        return NULL;
    if (!encoding)
        memcpy(text, bytes, length);
    if ((encoding && !convert(encoding, bytes, &length, text)) || strlen(text) < length) {
        error_set(error, ERROR_INPUT, "it is neither UTF-8 nor UTF-16 text");
        free(text);
        return NULL;
    }
    if (strncmp(text, "\xef\xbb\xbf", 3) == 0)
        memmove(text, text + 3, length - 2);
    return text;
}

/* The end of the comment that starts here, or `at` itself if none does. */
static char *comment_end(char *at)
{
    if (*at == '#' || (at[0] == '/' && at[1] == '/'))
        return at + strcspn(at, "\n");
    char *close = at[0] == '/' && at[1] == '*' ? strstr(at + 2, "*/") : NULL;
    return close ? close + 2 : at;
}

void json_blank_extras(char *text)
{
    char *comma = NULL; /* if nothing but blanks has followed it */
    for (char *at = text; *at; at++) {
        char *end = comment_end(at);
        if (end == at && at[0] == '/')
            return; /* not JSON, as the parser will say */
        for (char *blanked = at; blanked < end; blanked++)
            *blanked = (char)(*blanked == '\n' ? '\n' : ' ');
        if (strchr(" \t\r\n", *at))
            continue;
        if (comma && (*at == '}' || *at == ']'))
            *comma = ' ';
        comma = *at == ',' ? at : NULL;
        if (*at != '"')
            continue;
        for (at++; *at != '"'; at += *at == '\\' && at[1] ? 2 : 1)
            if (!*at)
                return;
    }
}
