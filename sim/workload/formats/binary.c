#include "workload/formats/binary.h"

#include "workload/formats/scan.h"

#include <inttypes.h>
#include <xxhash.h>

/* The newline and the high byte show up a transfer as text. */
#define MAGIC "\x89HIODS\n"

enum { MAGIC_BYTES = 7, FRAME_HEAD = 16 };
/* A record's first byte: its direction, and which of the rarely changing fields follow. */
enum { DIRECTION = 3, NEW_VOLUME = 4, NEW_PROCESS = 8, NEW_NAME = 16, NEW_DIGEST_BYTES = 32 };
/* Version 1 does not have these. */
enum { TAG_FUA = 64, TAG_FLUSHES_FIRST = 128 };

bool is_binary_trace(struct line start)
{
    return start.end - start.text > MAGIC_BYTES && memcmp(start.text, MAGIC, MAGIC_BYTES) == 0;
}

/* A frame's number seeds its checksum, so one that is lost or moved is noticed too. */
NOINLINE static bool read_frame(struct binary_reader *reader, struct input *input,
                                struct error *error)
{
    const char *head = input_bytes(input, FRAME_HEAD, error);
    uint64_t length = head ? load_word(head) : 0, checksum = head ? load_word(head + 8) : 0;
    const char *body = head && length <= LONGEST_LINE ? input_bytes(input, length, error) : NULL;
    if (!body && length <= LONGEST_LINE)
        return fail_input(error, "the binary trace is cut short");
    if (!body || XXH3_64bits_withSeed(body, length, reader->frames) != checksum)
        return fail_input(error,
                          "the binary trace is damaged: frame %" PRIu64 " fails its checksum",
                          reader->frames);
    reader->frames++;
    reader->next = (const uint8_t *)body;
    reader->end = reader->next + length;
    return true;
}

bool binary_begin(struct binary_reader *reader, struct input *input, struct trace_origin *origin,
                  struct error *error)
{
    *reader = (struct binary_reader){0};
    int version = (uint8_t)input_bytes(input, MAGIC_BYTES + 1, error)[MAGIC_BYTES];
    if (version < 1 || version > BINARY_VERSION)
        return fail_input(error, "its format, version %d, is newer than this hiods-sim knows",
                          version);
    reader->version = version;
    if (!read_frame(reader, input, error))
        return false;
    char text[64], content[16];
    snprintf(text, sizeof text, "%.*s", (int)(reader->end - reader->next), reader->next);
    reader->next = reader->end;
    if (sscanf(text, "%15[a-z] %7[a-z0-9] %15s", origin->format, origin->time_unit, content) != 3)
        return fail_input(error, "the binary trace is damaged: it does not say what it holds");
    origin->has_content = reader->has_content = strcmp(content, "content") == 0;
    return true;
}

uint64_t binary_take_number(struct binary_reader *reader)
{
    uint64_t value = 0;
    for (unsigned shift = 0; reader->next < reader->end && shift < 64; shift += 7) {
        uint8_t byte = *reader->next++;
        value |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80)
            return value;
    }
    reader->next = reader->end + 1;
    return 0;
}

static bool take_name(struct binary_reader *reader)
{
    uint64_t length = binary_take_number(reader);
    if (length >= sizeof reader->state.name || (ptrdiff_t)length > reader->end - reader->next)
        return false;
    memcpy(reader->state.name, reader->next, length);
    reader->state.name_length = length;
    reader->next += length;
    return true;
}

static bool take_volume(struct binary_reader *reader, struct record *record)
{
    reader->state.volume = binary_take_number(reader);
    uint64_t length = reader->version > 1 ? binary_take_number(reader) : 0;
    if (length > LONGEST_VOLUME_NAME || (ptrdiff_t)length > reader->end - reader->next)
        return false;
    record->volume_name =
        (struct line){(const char *)reader->next, (const char *)reader->next + length};
    reader->next += length;
    return true;
}

static bool take_digests(struct binary_reader *reader, struct record *record)
{
    uint64_t unit = record->digest_bytes = reader->state.digest_bytes;
    uint64_t count = record->bytes <= unit ? 1 : unit ? (record->bytes - 1) / unit + 1 : UINT64_MAX;
    if (count > MAX_DIGESTS || (ptrdiff_t)(16 * count) > reader->end - reader->next)
        return false;
    for (size_t at = 0; at < count; at++, reader->next += 16)
        record->digests[at] = (struct fingerprint){load_word((const char *)reader->next),
                                                   load_word((const char *)reader->next + 8)};
    record->digest_count = count;
    return true;
}

bool binary_decode(struct binary_reader *reader, struct record *record)
{
    struct binary_state *state = &reader->state;
    uint8_t tag = *reader->next++;
    record->volume_name = (struct line){0};
    if (tag & NEW_VOLUME && !take_volume(reader, record))
        return false;
    record->volume = state->volume;
    record->process = state->process =
        tag & NEW_PROCESS ? binary_take_number(reader) : state->process;
    if (tag & NEW_NAME && !take_name(reader))
        return false;
    state->digest_bytes = tag & NEW_DIGEST_BYTES ? binary_take_number(reader) : state->digest_bytes;
    record->process_name = (struct line){state->name, state->name + state->name_length};
    record->direction = (enum direction)(tag & DIRECTION);
    record->fua = tag & TAG_FUA && record->direction == WRITE;
    record->flushes_first = tag & TAG_FLUSHES_FIRST;
    record->time_ns = state->time_ns += unzigzag(binary_take_number(reader));
    record->offset = state->end_offset + unzigzag(binary_take_number(reader));
    record->bytes = binary_take_number(reader);
    record->digest_count = 0;
    state->end_offset = record->offset + record->bytes;
    return reader->next <= reader->end && (record->bytes > 0 || record->direction == FLUSH) &&
           (record->direction != WRITE || !reader->has_content || take_digests(reader, record));
}

bool binary_next(struct binary_reader *reader, struct input *input, struct record *record,
                 struct error *error)
{
    if (reader->next == reader->end && !read_frame(reader, input, error))
        return false;
    if (reader->next == reader->end) /* the empty frame that ends it */
        return input_bytes(input, 1, error) &&
               fail_input(error, "there is more after the binary trace's end");
    return binary_decode(reader, record) ||
           fail_input(error, "the binary trace is damaged: a record makes no sense");
}

static void write_frame(struct binary_writer *writer)
{
    uint64_t head[] = {htole64(writer->used), htole64(XXH3_64bits_withSeed(
                                                  writer->frame, writer->used, writer->frames++))};
    fwrite(head, 1, sizeof head, writer->file);
    fwrite(writer->frame, 1, writer->used, writer->file);
    writer->used = 0;
}

uint8_t *binary_put_number(uint8_t *out, uint64_t value)
{
    for (; value >= 0x80; value >>= 7)
        *out++ = (uint8_t)(value | 0x80);
    *out++ = (uint8_t)value;
    return out;
}

static uint8_t *put_text(uint8_t *out, const char *text, size_t length)
{
    out = binary_put_number(out, length);
    return length > 0 ? mempcpy(out, text, length) : out;
}

/* Returns the flag if the field has changed. */
static int put_if_new(uint8_t **out, uint64_t *known, uint64_t value, int flag)
{
    if (*known == value)
        return 0;
    *out = binary_put_number(*out, *known = value);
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

uint8_t *binary_encode(struct binary_encoder *encoder, const struct record *record, uint8_t *out)
{
    struct binary_state *state = &encoder->state;
    uint8_t *tag_at = out++;
    size_t digests = record->direction == WRITE ? record->digest_count : 0;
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
    out = binary_put_number(out, zigzag(record->time_ns - state->time_ns));
    out = binary_put_number(out, zigzag(record->offset - state->end_offset));
    out = binary_put_number(out, record->bytes);
    state->time_ns = record->time_ns;
    state->end_offset = record->offset + record->bytes;
    for (size_t at = 0; at < digests; at++)
        out = mempcpy(
            out, (uint64_t[]){htole64(record->digests[at].high), htole64(record->digests[at].low)},
            16);
    return out;
}

void binary_write_start(struct binary_writer *writer, const struct trace_origin *origin)
{
    fprintf(writer->file, "%s%c", MAGIC, BINARY_VERSION);
    writer->used = (size_t)snprintf((char *)writer->frame, FULL_FRAME, "%s %s %s", origin->format,
                                    origin->time_unit, origin->has_content ? "content" : "bare");
    write_frame(writer);
}

void binary_write(struct binary_writer *writer, const struct record *record)
{
    writer->used = (size_t)(binary_encode(&writer->encoder, record, writer->frame + writer->used) -
                            writer->frame);
    if (writer->used >= FULL_FRAME)
        write_frame(writer);
}

void binary_write_end(struct binary_writer *writer)
{
    if (writer->used > 0)
        write_frame(writer);
    write_frame(writer);
}
