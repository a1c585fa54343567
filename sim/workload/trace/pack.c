#include "workload/trace/pack.h"

#include "base/leb128.h"
#include "base/memory.h"

enum { PLACE_ROOM = 32 };

bool pack_add(struct pack *pack, const struct record *record, struct error *error)
{
    size_t room = PLACE_ROOM + RECORD_ROOM + record->digest_count * DIGEST_ROOM +
                  (size_t)(record->notes.end - record->notes.text);
    if (!array_reserve(pack->bytes, pack->capacity, pack->used + room, error))
        return false;
    uint8_t *out = put_leb128(pack->bytes + pack->used, zigzag(record->time_ns - pack->time_ns));
    out = put_leb128(out, zigzag(record->line - pack->line));
    out = put_leb128(out, (uint64_t)record->part << 4 | (uint64_t)record->is_captured << 3 |
                              (uint64_t)record->event << 1 | (record->digest_count > 0));
    pack->encoder.state.time_ns = pack->time_ns = record->time_ns;
    pack->line = record->line;
    pack->used = (size_t)(binary_encode(&pack->encoder, record, out) - pack->bytes);
    return true;
}

uint64_t unpack_next_ns(struct unpack *unpack)
{
    const uint8_t *start = unpack->reader.next;
    uint64_t time_ns = unpack->time_ns + unzigzag(binary_take_number(&unpack->reader));
    unpack->reader.next = start;
    return time_ns;
}

void unpack_take(struct unpack *unpack, struct record *record)
{
    struct binary_reader *reader = &unpack->reader;
    reader->state.time_ns = unpack->time_ns += unzigzag(binary_take_number(reader));
    record->line = unpack->line += unzigzag(binary_take_number(reader));
    uint64_t place = binary_take_number(reader);
    record->part = (uint32_t)(place >> 4);
    reader->is_captured = place >> 3 & 1;
    record->event = (enum block_event)(place >> 1 & 3);
    reader->has_content = place & 1;
    reader->version = BINARY_VERSION;
    binary_decode(reader, record);
}
