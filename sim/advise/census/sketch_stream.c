#include "advise/census/sketch_stream.h"

#include <endian.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static void flush(struct sketch_stream *stream)
{
    stream->checksum = crc32(stream->checksum, stream->buffer, (uInt)stream->buffered);
    fwrite(stream->buffer, 1, stream->buffered, stream->file);
    stream->buffered = 0;
}

static void put_bytes(struct sketch_stream *stream, const uint8_t *bytes, size_t count)
{
    for (size_t done = 0, part; done < count; done += part) {
        part = min_u64(count - done, sizeof stream->buffer - stream->buffered);
        memcpy(stream->buffer + stream->buffered, bytes + done, part);
        if ((stream->buffered += part) == sizeof stream->buffer)
            flush(stream);
    }
}

void pass_bytes(struct sketch_stream *stream, void *bytes, size_t count)
{
    if (stream->writes) {
        put_bytes(stream, bytes, count);
        return;
    }
    struct error fault;
    fault.kind = ERROR_NONE;
    const char *stored = stream->is_sound ? input_bytes(stream->input, count, &fault) : NULL;
    if ((stream->is_sound = stored != NULL))
        memcpy(bytes, stored, count);
    else
        memset(bytes, 0, count);
}

void pass_words(struct sketch_stream *stream, void *start, size_t bytes)
{
    uint64_t *words = start;
    for (size_t at = 0; at < bytes / 8; at++)
        words[at] = htole64(words[at]);
    pass_bytes(stream, words, bytes);
    for (size_t at = 0; at < bytes / 8; at++)
        words[at] = le64toh(words[at]);
}

uint64_t pass_number(struct sketch_stream *stream, uint64_t number, uint64_t most)
{
    PASS_WORDS(stream, number);
    stream->is_sound &= number <= most;
    return stream->is_sound ? number : 0;
}

void pass_text(struct sketch_stream *stream, char *text, size_t room)
{
    size_t length = pass_number(stream, stream->writes ? strlen(text) : 0, room - 1);
    pass_bytes(stream, text, length);
    text[length] = '\0';
}

void pass_sums(struct sketch_stream *stream, void *start, size_t bytes)
{
    for (double *sum = start; sum < (double *)start + bytes / sizeof *sum; sum++) {
        double stored = *sum;
        PASS_WORDS(stream, stored);
        stream->is_sound &= stored >= 0 && isfinite(stored);
        *sum += stream->writes ? 0 : stored;
    }
}

void pass_json_array(struct sketch_stream *stream, json_t *array)
{
    size_t count = pass_number(stream, json_array_size(array), UINT32_MAX);
    for (size_t at = 0; at < count && stream->is_sound; at++) {
        char *text = stream->writes ? json_dumps(json_array_get(array, at), JSON_COMPACT) : NULL;
        size_t length = pass_number(stream, text ? strlen(text) : 0, LONGEST_LINE);
        text = stream->writes ? text : malloc(length + 1);
        stream->is_sound &= text != NULL;
        if (stream->is_sound)
            pass_bytes(stream, text, length);
        if (stream->is_sound && !stream->writes)
            stream->is_sound = json_array_append_new(array, json_loadb(text, length, 0, NULL)) == 0;
        free(text);
    }
}

uint64_t pass_checksum(struct sketch_stream *stream)
{
    if (stream->writes)
        flush(stream);
    uint64_t checksum = pass_number(stream, stream->checksum, UINT32_MAX);
    if (stream->writes)
        flush(stream);
    else
        stream->is_sound &= !input_bytes(stream->input, 1, &(struct error){0});
    return checksum;
}
