/* Metadata in RAM: tables sized for the whole device, a fixed time for each operation, no I/O. Each
 * table has a lock. */
#include "models/metadata/backend.h"

struct memory {
    struct backend backend;
    int64_t get_ns, put_ns, bytes_per_block;
};

#define FIELD(name) offsetof(struct memory, name)
static const struct hiods_option options[] = {
    {"metadata.memory.get", HIODS_DURATION, FIELD(get_ns), "100ns", .max = SECOND,
     .help = "Engine time for a get."},
    {"metadata.memory.put", HIODS_DURATION, FIELD(put_ns), "150ns", .max = SECOND,
     .help = "Engine time for a put or a delete."},
    {"metadata.memory.size_per_block", HIODS_BYTES, FIELD(bytes_per_block), "64", .max = MIB,
     .help = "Host memory that the tables take for each block of the device."},
    {0},
};

static bool init(struct backend *backend)
{
    struct memory *memory = (struct memory *)backend;
    config_read(backend->setup.config, options, memory);
    backend->memory_bytes =
        memory->bytes_per_block * (int64_t)min_u64(backend->setup.data_blocks, UINT32_MAX);
    return true;
}

static int64_t serve(struct backend *backend, const struct metadata_op *ops, size_t count,
                     int64_t start_ns)
{
    const struct memory *memory = (const struct memory *)backend;
    int64_t now_ns = start_ns;
    for (size_t at = 0; at < count; at++)
        now_ns += ops[at].verb <= GET_MISS ? memory->get_ns : memory->put_ns;
    return now_ns;
}

static void locks(const struct backend *backend, const struct metadata_op *op,
                  struct lock_use *uses)
{
    const struct memory *memory = (const struct memory *)backend;
    uses[op->table].held_ns += op->verb <= GET_MISS ? memory->get_ns : memory->put_ns;
}

const struct backend_type memory_backend = {
    "memory",
    options,
    .size = sizeof(struct memory),
    .risk = "A crash or a restart loses its tables, and with them all the data.",
    .init = init,
    .serve = serve,
    .locks = locks};
