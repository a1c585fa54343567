#include "models/cpu.h"

#include "kernel/request.h"

const char *const hash_names[] = {"md5", "sha1", "sha256", "xxhash", NULL};

#define FIELD(name) offsetof(struct cpu, name)
#define HASH_RATE(name, which, fallback)                                                           \
    {                                                                                              \
        "cpu.hash_rate." name, HIODS_RATE, FIELD(hash_rate[which]), fallback,                      \
            .min = 1e3, .max = 1e15, .help = "How fast one thread hashes with " name "."           \
    }

const struct hiods_option cpu_options[] = {
    {"cpu.threads", HIODS_INTEGER, FIELD(threads), "1", .min = 1, .max = 1024,
     .help = "Engine threads. Requests and background work share them."},
    {"cpu.thread_pool", HIODS_BOOLEAN, FIELD(pools_threads), "false",
     .help = "`cpu.threads` counts cores, which a larger pool of threads shares. So a thread that "
             "waits for the device holds up no other, and waiting requests end in no set order."},
    {"cpu.request", HIODS_DURATION, FIELD(request_ns), "1us", .max = SECOND,
     .help = "Engine time to receive and complete a request."},
    {"cpu.block", HIODS_DURATION, FIELD(block_ns), "2us", .max = SECOND,
     .help = "Engine time to copy each of its blocks."},
    {"cpu.submit_read", HIODS_DURATION, FIELD(submit_ns[READ]), "0", .max = SECOND,
     .help = "Engine time to hand the device a read and take its completion."},
    {"cpu.submit_write", HIODS_DURATION, FIELD(submit_ns[WRITE]), "0", .max = SECOND,
     .help = "The same for a write."},
    {"cpu.submit_read_block", HIODS_DURATION, FIELD(submit_block_ns[READ]), "0", .max = SECOND,
     .help = "Further time for each block of that read, to pin and map its pages."},
    {"cpu.submit_write_block", HIODS_DURATION, FIELD(submit_block_ns[WRITE]), "0", .max = SECOND,
     .help = "The same for a write."},
    {"cpu.submit_flush", HIODS_DURATION, FIELD(flush_ns), .max = SECOND,
     .help = "Engine time to hand the device a flush and take its completion. If null: that of a "
             "write."},
    {"cpu.background_step", HIODS_DURATION, FIELD(step_ns), "0", .max = SECOND,
     .help = "Engine time for a step of the background job, apart from its metadata and I/O."},
    {"cpu.dedup_write", HIODS_DURATION, FIELD(dedup_ns[WRITE]), "3us", .max = SECOND,
     .help = "Further time for each block written through a deduplication layer, hashing apart."},
    {"cpu.dedup_read", HIODS_DURATION, FIELD(dedup_ns[READ]), "3us", .max = SECOND,
     .help = "Further time for each block read through a deduplication layer."},
    {"cpu.dedup_handover", HIODS_DURATION, FIELD(handover_ns), "0", .max = SECOND,
     .help = "The time for a request to pass to that layer's thread and back. It holds no thread."},
    {"cpu.dedup_handover_block", HIODS_DURATION, FIELD(handover_block_ns), "0", .max = SECOND,
     .help = "Further time in that for each block, as when a client copies it to a socket."},
    {"cpu.hash", HIODS_CHOICE, FIELD(hash), "md5", .choices = hash_names,
     .help = "The function that fingerprints a block."},
    HASH_RATE("md5", HASH_MD5, "600MB/s"),
    HASH_RATE("sha1", HASH_SHA1, "900MB/s"),
    HASH_RATE("sha256", HASH_SHA256, "400MB/s"),
    HASH_RATE("xxhash", HASH_XXHASH, "15GB/s"),
    {"cpu.compress_rate", HIODS_RATE, FIELD(coding_rate[WRITE]), "500MB/s", .min = 1e3, .max = 1e15,
     .help = "How fast one thread compresses blocks with LZ4."},
    {"cpu.decompress_rate", HIODS_RATE, FIELD(coding_rate[READ]), "2500MB/s", .min = 1e3,
     .max = 1e15, .help = "How fast it decompresses them."},
    {"cpu.zstd_compress_rate", HIODS_RATE, FIELD(zstd_rate[WRITE]), "200MB/s", .min = 1e3,
     .max = 1e15, .help = "How fast it compresses with zstd at level 3."},
    {"cpu.zstd_decompress_rate", HIODS_RATE, FIELD(zstd_rate[READ]), "800MB/s", .min = 1e3,
     .max = 1e15, .help = "How fast it decompresses that."},
    {"cpu.plugin_speed.scheme", HIODS_REAL, FIELD(plugin_scheme_speed), "1", .min = 1e-3,
     .max = 1e12,
     .help = "Divides the time that a plug-in's scheme charges for its own computing."},
    {"cpu.plugin_speed.store", HIODS_REAL, FIELD(plugin_store_speed), "1", .min = 1e-3, .max = 1e12,
     .help = "Divides the time that a plug-in's metadata store charges for computing."},
    {"cpu.sleep_overshoot", HIODS_DURATION, FIELD(sleep_overshoot_ns), "50us", .max = SECOND,
     .help = "How much longer than asked the background job's pause lasts (Linux's timer slack)."},
    {"cpu.interruption", HIODS_DURATION, FIELD(interruption_ns), "0", .max = SECOND,
     .help = "The mean time for which the kernel or a hypervisor takes a thread's core away."},
    {"cpu.interruption_interval", HIODS_DURATION, FIELD(interruption_interval_ns), "10ms",
     .min = MICROSECOND, .max = DAY,
     .help = "The mean time between those interruptions. Both are exponential."},
    {"cpu.round_trip", HIODS_DURATION, FIELD(round_trip_ns), "200us", .max = SECOND,
     .help = "A thread's wait for an answer from another server."},
    {0},
};

void cpu_choose(struct cpu *cpu, bool uses_sha256, bool uses_zstd)
{
    cpu->hash_ns =
        transfer_ns(cpu->block_size, cpu->hash_rate[uses_sha256 ? HASH_SHA256 : cpu->hash]);
    for (int direction = READ; direction < DIRECTIONS; direction++)
        cpu->coding_ns[direction] = transfer_ns(
            cpu->block_size, (uses_zstd ? cpu->zstd_rate : cpu->coding_rate)[direction]);
}

void cpu_init(struct cpu *cpu, const struct config *config)
{
    config_read(config, cpu_options, cpu);
    cpu->block_size = (double)config_general(config).block_size;
    cpu->flush_ns = cpu->flush_ns == UNSET ? cpu->submit_ns[WRITE] : cpu->flush_ns;
    for (size_t hash = 0; hash < HASH_FUNCTIONS; hash++)
        cpu->named_hash_ns[hash] = transfer_ns(cpu->block_size, cpu->hash_rate[hash]);
    cpu_choose(cpu, false, false);
}
