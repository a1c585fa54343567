/* The records of a binary trace's frame, which a fuzzer could not reach past the checksum. */
#include "scripts/fuzz/fuzz.h"

#include "workload/formats/binary.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct fingerprint digests[MAX_DIGESTS];
    static uint16_t sizes[MAX_DIGESTS];
    struct record record = {.digests = digests, .sizes = sizes};
    struct binary_reader reader = {.next = data,
                                   .end = data + size,
                                   .version = BINARY_VERSION,
                                   .has_content = size % 3 > 0,
                                   .is_captured = size % 3 > 1};
    while (reader.next < reader.end && binary_decode(&reader, &record))
        if (record.digest_count > 0 &&
            (record.bytes - 1) / record.digest_count >= record.digest_bytes)
            abort();
    return 0;
}
