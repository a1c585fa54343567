/* What comes before a live run: checking its config, and writing over its target. */
#include "live/live.h"

#include "dedup/scheme.h"
#include "live/disk.h"
#include "live/payload.h"
#include "live/real_store.h"
#include "models/device/registry.h"
#include "models/metadata/backend.h"
#include "serve/volume_settings.h"
#include "volume/volume.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

bool live_uses_volume(const struct config *config)
{
    return backend_type_of(config)->is_volume;
}

bool live_supports(const struct config *config, const struct target *target, struct error *error)
{
    if (live_uses_volume(config))
        return (config_general(config).block_size == VOLUME_BLOCK ||
                fail_input(error, "block_size: a volume has only blocks of 4 KiB")) &&
               served_volume_from(&(struct served_volume){0}, config, error);
    if (scheme_uses_backend(config) && !real_store_type_of(config, error))
        return false;
    if (scheme_type_of(config)->is_only_simulated)
        return fail_input(error, "scheme: %s cannot run live", scheme_type_of(config)->name);
    if (array_type_of(config))
        return fail_input(error, "%s: a live run has one device",
                          array_type_of(config)->options->key);
    return target_accepts(target, config_general(config).block_size, error);
}

bool live_prepare(const struct live_setup *setup, bool for_volume, const atomic_bool *stop,
                  struct error *error)
{
    if (for_volume) {
        target_let_go(setup->target);
        return true;
    }
    int64_t epoch_ns = 0;
    struct disk *disk = disk_create(setup->target, false, &epoch_ns, error);
    bool ok = disk != NULL;
    for (int64_t offset = 0; ok && offset < setup->bytes; offset += 4 * MIB) {
        struct transfer *transfer =
            disk_prepare(disk, WRITE, offset, min_i64(4 * MIB, setup->bytes - offset));
        if (transfer) {
            transfer_prime(transfer, 4 * MIB);
            payload_stamp(transfer->data, (size_t)transfer->bytes,
                          (struct fingerprint){scramble(~(uint64_t)offset), UINT64_MAX});
        }
        ok = transfer && disk_start(disk, transfer) &&
             (!stop || !atomic_load(stop) || fail_run(error, "interrupted"));
    }
    disk_destroy(disk);
    return ok && (fdatasync(setup->target->fd) == 0 ||
                  fail_run(error, "%s: %s", setup->target->path, strerror(errno)));
}
