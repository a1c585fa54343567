/* Containers, encodings, dialects and every text format, through to requests. */
#include "scripts/fuzz/fuzz.h"

#include "workload/trace/trace_reader.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct batch_buffer batch;
    static const atomic_bool never;
    static struct config *config;
    struct error error = {0};
    if (!config && (config = config_copy(defaults(), &error)))
        config_set(config, "workload.content", "unique", &error);
    const char *path = file_of(data, size);
    struct trace_reader *reader =
        trace_reader_create((struct trace_files){&path, 1}, config, &never, &error);
    for (int batches = 0; reader && batches < 4 && trace_reader_fill(reader, &batch, &error);
         batches++)
        for (size_t at = 0; at < batch.count; at++)
            if (batch.requests[at].time_ns < 0 || batch.requests[at].blocks > MAX_REQUEST_BLOCKS)
                abort();
    trace_reader_destroy(reader);
    return 0;
}
