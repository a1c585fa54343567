/* Detection and each text format's parser alone, which is far quicker than a whole file; and a map
 * of columns. */
#include "scripts/fuzz/fuzz.h"

#include "workload/formats/dialect.h"

#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct dialect dialect;
    static struct fingerprint digests[MAX_DIGESTS];
    char *text = calloc(size + LINE_PADDING, 1);
    if (!text)
        abort();
    memcpy(text, data, size);
    text[size] = '\n';
    struct format_options options = {UNSET, UNSET, *text == '=' ? text + 1 : NULL,
                                     .operations = *text == '+' ? text + 1 : NULL};
    struct record record = {.digests = digests};
    if (dialect_detect(&dialect, &options, (struct line){text, text + size}, true, digests,
                       &(uint64_t){0}, &(struct error){0}))
        for (char *at = text, *end; at < text + size; at = end + 1) {
            end = memchr(at, '\n', (size_t)(text + size + 1 - at));
            dialect_parse(&dialect, (struct line){at, end}, &record, &(struct error){0});
        }
    free(text);
    return 0;
}
