#include "workload/formats/binary.h"

#include "workload/formats/binary_layout.h"
#include "workload/formats/scan.h"

#include <inttypes.h>
#include <xxhash.h>

bool is_binary_trace(struct line start)
{
    return start.end - start.text > BINARY_TRACE_MAGIC_BYTES &&
           memcmp(start.text, BINARY_TRACE_MAGIC, BINARY_TRACE_MAGIC_BYTES) == 0;
}

static bool is_frame(const char *at, const char *end, uint64_t number)
{
    uint64_t length = load_word(at);
    return length <= (uint64_t)(end - at - FRAME_HEAD) &&
           XXH3_64bits_withSeed(at + FRAME_HEAD, length, number) == load_word(at + 8);
}

bool is_binary_trace_but_for_magic(struct line start)
{
    const char *frame = start.text + BINARY_TRACE_MAGIC_BYTES + 1;
    return start.end - frame >= FRAME_HEAD && !is_binary_trace(start) &&
           is_frame(frame, start.end, 0);
}

/* A frame that runs past the file's end was either cut, or has a damaged length. What a cut leaves
 * is the start of that frame's body. Damage leaves all of the body, and any frames after it. */
static bool outlasts_its_frame(struct line rest, uint64_t checksum, uint64_t number)
{
    size_t length = (size_t)(rest.end - rest.text);
    for (size_t at = 0; at + FRAME_HEAD <= length; at++)
        if (is_frame(rest.text + at, rest.end, number + 1) ||
            is_frame(rest.end - FRAME_HEAD, rest.end, number + 1 + at / FRAME_HEAD))
            return true;
    return XXH3_64bits_withSeed(rest.text, length, number) == checksum;
}

/* A frame's number seeds its checksum, so one that is lost or moved is noticed too. */
static bool read_frame(struct binary_reader *reader, struct input *input, struct error *error)
{
    const char *head = input_bytes(input, FRAME_HEAD, error);
    uint64_t length = head ? load_word(head) : 0, checksum = head ? load_word(head + 8) : 0;
    const char *body = head && length <= LONGEST_LINE ? input_bytes(input, length, error) : NULL;
    if (!body && length <= LONGEST_LINE &&
        !(head && outlasts_its_frame(input_ahead(input), checksum, reader->frames))) {
        reader->was_cut = true;
        return !reader->may_be_cut && fail_input(error, "the binary trace is cut short");
    }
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
    int version =
        (uint8_t)input_bytes(input, BINARY_TRACE_MAGIC_BYTES + 1, error)[BINARY_TRACE_MAGIC_BYTES];
    if (version < 1 || version > VERSION_WITH_REPORTS)
        return fail_input(
            error,
            "its format, version %d, is newer than this hiods-sim knows, or the file is damaged",
            version);
    reader->version = version;
    if (!read_frame(reader, input, error))
        return false;
    char text[64], content[16];
    snprintf(text, sizeof text, "%.*s", (int)(reader->end - reader->next), reader->next);
    reader->next = reader->end;
    if (sscanf(text, "%15[a-z0-9] %7[a-z0-9] %15s", origin->format, origin->time_unit, content) !=
        3)
        return fail_input(error, "the binary trace is damaged: it does not say what it holds");
    origin->is_captured = reader->is_captured = strcmp(content, "captured") == 0;
    origin->has_content = reader->has_content =
        reader->is_captured || strcmp(content, "content") == 0;
    reader->may_be_cut = strcmp(origin->format, RECORDED_FORMAT) == 0;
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

static struct fingerprint take_digest(struct binary_reader *reader)
{
    const char *at = (const char *)reader->next;
    reader->next += 16;
    return (struct fingerprint){load_word(at), load_word(at + 8)};
}

static bool take_digests(struct binary_reader *reader, struct record *record)
{
    uint64_t unit = record->digest_bytes = reader->state.digest_bytes;
    uint64_t count = record->bytes <= unit ? 1 : unit ? (record->bytes - 1) / unit + 1 : UINT64_MAX;
    if (count > MAX_DIGESTS || (ptrdiff_t)(16 * count) > reader->end - reader->next)
        return false;
    for (size_t at = 0; at < count; at++)
        record->digests[at] = take_digest(reader);
    record->digest_count = count;
    return true;
}

size_t binary_decode_notes(const struct record *record, struct data_note *notes)
{
    struct binary_reader reader = {.next = (const uint8_t *)record->notes.text,
                                   .end = (const uint8_t *)record->notes.end};
    size_t count = 0;
    for (; reader.next < reader.end && count < MOST_NOTES; count++) {
        uint8_t kind = *reader.next++, codec = kind & 3, size_class = kind >> 2;
        uint64_t address = record->offset / MEASURED_BLOCK + unzigzag(binary_take_number(&reader));
        uint64_t bytes = binary_take_number(&reader), basis = binary_take_number(&reader);
        if (codec >= CODECS || size_class >= ALL_RECORD_CLASSES || address >> ADDRESS_BLOCK_BITS ||
            bytes == 0 ||
            (codec != CODEC_OFF &&
             (basis == 0 || max_u64(bytes, basis) > (uint64_t)MEASURED_BLOCK << size_class)))
            return SIZE_MAX;
        notes[count] = (struct data_note){address, bytes, (uint32_t)basis, codec, size_class};
    }
    return reader.next == reader.end ? count : SIZE_MAX;
}

static bool take_notes(struct binary_reader *reader, struct record *record)
{
    uint64_t length = binary_take_number(reader);
    if (length > (uint64_t)MOST_NOTES * NOTE_ROOM || (ptrdiff_t)length > reader->end - reader->next)
        return false;
    record->notes = (struct line){(const char *)reader->next, (const char *)reader->next + length};
    reader->next += length;
    return true;
}

static bool take_captured(struct binary_reader *reader, struct record *record)
{
    uint64_t flags = binary_take_number(reader);
    record->is_zeroing = flags & CAPTURED_ZEROING;
    record->warms_up = flags & CAPTURED_WARM_UP;
    record->ends_file = flags & CAPTURED_ENDS_FILE;
    if (flags & CAPTURED_NOTES && !take_notes(reader, record))
        return false;
    if (record->direction != WRITE)
        return reader->next <= reader->end;
    if (record->bytes > (uint64_t)(MAX_DIGESTS - 1) * MEASURED_BLOCK)
        return false;
    record->digest_bytes = MEASURED_BLOCK;
    record->digest_count = blocks_touched(record);
    for (size_t at = 0; at < record->digest_count; at++) {
        uint64_t size = record->is_zeroing ? 0 : binary_take_number(reader);
        if (size > MEASURED_BLOCK || reader->end - reader->next < (size > 0 ? 16 : 0))
            return false;
        record->sizes[at] = (uint16_t)size;
        record->digests[at] = size > 0 ? take_digest(reader) : ZERO_CONTENT;
    }
    return true;
}

bool binary_decode(struct binary_reader *reader, struct record *record)
{
    struct binary_state *state = &reader->state;
    uint8_t tag = *reader->next++;
    record->volume_name = record->notes = (struct line){0};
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
    record->is_captured = reader->is_captured;
    if (reader->next > reader->end || (record->bytes == 0 && record->direction != FLUSH))
        return false;
    if (reader->is_captured)
        return take_captured(reader, record);
    return record->direction != WRITE || !reader->has_content || take_digests(reader, record);
}

static void read_end(struct binary_reader *reader, struct input *input, struct error *error)
{
    if (reader->version == VERSION_WITH_REPORTS) {
        if (!read_frame(reader, input, error))
            return;
        reader->reports =
            json_loadb((const char *)reader->next, (size_t)(reader->end - reader->next), 0, NULL);
        if (!json_is_array(reader->reports))
            error_set(error, ERROR_INPUT, "the binary trace is damaged: its reports make no sense");
        reader->next = reader->end;
    }
    if (input_bytes(input, 1, error))
        error_set(error, ERROR_INPUT, "there is more after the binary trace's end");
}

bool binary_next(struct binary_reader *reader, struct input *input, struct record *record,
                 struct error *error)
{
    if (reader->next == reader->end && !read_frame(reader, input, error))
        return false;
    if (reader->next == reader->end) { /* the empty frame that ends the records */
        read_end(reader, input, error);
        return false;
    }
    return binary_decode(reader, record) ||
           fail_input(error, "the binary trace is damaged: a record makes no sense");
}
