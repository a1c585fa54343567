#include "workload/formats/binary.h"

#include "base/leb128.h"
#include "workload/formats/binary_layout.h"

#include <endian.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

static void put_frame(struct binary_writer *writer, const void *body, size_t bytes)
{
    uint64_t head[] = {htole64(bytes),
                       htole64(XXH3_64bits_withSeed(body, bytes, writer->frames++))};
    fwrite(head, 1, sizeof head, writer->file);
    fwrite(body, 1, bytes, writer->file);
}

void binary_write_frame(struct binary_writer *writer)
{
    put_frame(writer, writer->frame, writer->used);
    writer->used = 0;
}

static uint8_t *put_text(uint8_t *out, const char *text, size_t length)
{
    out = put_leb128(out, length);
    return length > 0 ? mempcpy(out, text, length) : out;
}

/* Returns the flag if the field has changed. */
static int put_if_new(uint8_t **out, uint64_t *known, uint64_t value, int flag)
{
    if (*known == value)
        return 0;
    *out = put_leb128(*out, *known = value);
    return flag;
}

static uint8_t *put_volume_name(struct binary_encoder *encoder, const struct record *record,
                                uint8_t *out)
{
    uint64_t *named = &encoder->named_volumes[scramble(record->volume) % REMEMBERED_VOLUMES];
    size_t length =
        *named == record->volume ? 0 : (size_t)(record->volume_name.end - record->volume_name.text);
    *named = length > 0 ? record->volume : *named;
    return put_text(out, record->volume_name.text, min_u64(length, LONGEST_VOLUME_NAME));
}

static uint8_t *put_digest(uint8_t *out, struct fingerprint digest)
{
    return mempcpy(out, (uint64_t[]){htole64(digest.high), htole64(digest.low)}, 16);
}

struct line binary_encode_notes(struct data_notes notes, uint64_t first_block, uint8_t *room)
{
    uint8_t *out = room;
    for (const struct data_note *note = notes.all; note < notes.all + notes.count; note++) {
        *out++ = (uint8_t)(note->record_class << 2 | note->codec);
        out = put_leb128(out, zigzag(note->address - first_block));
        out = put_leb128(out, note->bytes);
        out = put_leb128(out, note->basis);
    }
    return (struct line){(const char *)room, (const char *)out};
}

static uint8_t *put_captured(const struct record *record, uint8_t *out)
{
    size_t note_bytes = (size_t)(record->notes.end - record->notes.text);
    *out++ =
        (uint8_t)((record->is_zeroing ? CAPTURED_ZEROING : 0) |
                  (record->warms_up ? CAPTURED_WARM_UP : 0) |
                  (record->ends_file ? CAPTURED_ENDS_FILE : 0) | (note_bytes ? CAPTURED_NOTES : 0));
    if (note_bytes)
        out = put_text(out, record->notes.text, note_bytes);
    for (size_t at = 0;
         record->direction == WRITE && !record->is_zeroing && at < record->digest_count; at++) {
        out = put_leb128(out, record->sizes[at]);
        if (record->sizes[at] > 0)
            out = put_digest(out, record->digests[at]);
    }
    return out;
}

uint8_t *binary_encode(struct binary_encoder *encoder, const struct record *record, uint8_t *out)
{
    struct binary_state *state = &encoder->state;
    uint8_t *tag_at = out++;
    size_t digests = record->direction == WRITE && !record->is_captured ? record->digest_count : 0;
    size_t length = min_u64((size_t)(record->process_name.end - record->process_name.text),
                            sizeof state->name - 1);
    int tag = (int)record->direction | put_if_new(&out, &state->volume, record->volume, NEW_VOLUME);
    if (tag & NEW_VOLUME)
        out = put_volume_name(encoder, record, out);
    tag |= put_if_new(&out, &state->process, (uint16_t)record->process, NEW_PROCESS);
    if (length != state->name_length ||
        (length > 0 && memcmp(state->name, record->process_name.text, length) != 0)) {
        tag |= NEW_NAME;
        out = put_text(out, record->process_name.text, state->name_length = length);
        memcpy(state->name, out - length, length);
    }
    if (digests > 0)
        tag |= put_if_new(&out, &state->digest_bytes, record->digest_bytes, NEW_DIGEST_BYTES);
    *tag_at = (uint8_t)(tag | (record->fua ? TAG_FUA : 0) |
                        (record->flushes_first ? TAG_FLUSHES_FIRST : 0));
    out = put_leb128(out, zigzag(record->time_ns - state->time_ns));
    out = put_leb128(out, zigzag(record->offset - state->end_offset));
    out = put_leb128(out, record->bytes);
    state->time_ns = record->time_ns;
    state->end_offset = record->offset + record->bytes;
    if (record->is_captured)
        return put_captured(record, out);
    for (size_t at = 0; at < digests; at++)
        out = put_digest(out, record->digests[at]);
    return out;
}

void binary_write_start(struct binary_writer *writer, const struct trace_origin *origin)
{
    writer->has_reports = strcmp(origin->format, SCANNED_FORMAT) == 0;
    fprintf(writer->file, "%s%c", BINARY_TRACE_MAGIC,
            writer->has_reports ? VERSION_WITH_REPORTS : BINARY_VERSION);
    writer->used = (size_t)snprintf((char *)writer->frame, FULL_FRAME, "%s %s %s", origin->format,
                                    origin->time_unit,
                                    origin->is_captured   ? "captured"
                                    : origin->has_content ? "content"
                                                          : "bare");
    binary_write_frame(writer);
}

void binary_write(struct binary_writer *writer, const struct record *record)
{
    writer->used = (size_t)(binary_encode(&writer->encoder, record, writer->frame + writer->used) -
                            writer->frame);
    if (writer->used >= FULL_FRAME)
        binary_write_frame(writer);
}

void binary_write_end(struct binary_writer *writer, const json_t *reports)
{
    if (writer->used > 0)
        binary_write_frame(writer);
    binary_write_frame(writer);
    char *text = json_dumps(reports, JSON_COMPACT);
    const char *body = text && strlen(text) <= LONGEST_LINE ? text : "[]";
    if (writer->has_reports)
        put_frame(writer, body, strlen(body));
    free(text);
}
