#include "tests/support/volume_probe.h"

#include "base/memory.h"

enum { WORDS = VOLUME_BLOCK / sizeof(uint64_t) };

int write_content(struct volume *volume, uint64_t address, size_t blocks, uint64_t content)
{
    uint64_t *words = malloc(offset_of(blocks));
    require(words);
    for (size_t at = 0; at < blocks * WORDS; at++)
        words[at] = content;
    int error = volume_write(volume, words, offset_of(address), offset_of(blocks));
    free(words);
    return error;
}

uint64_t read_content(struct volume *volume, uint64_t address)
{
    uint64_t words[WORDS];
    if (volume_read(volume, words, offset_of(address), sizeof words))
        return UNREADABLE;
    return memcmp(words, words + 1, sizeof words - sizeof *words) == 0 ? words[0] : GARBLED;
}

static void hear(void *context, const struct damage *damage)
{
    struct heard *heard = context;
    require(array_reserve(heard->all, heard->capacity, heard->count + 1, &(struct error){0}));
    heard->all[heard->count++] = *damage;
    heard->faults += damage->kind >= DAMAGE_MENDABLE;
}

struct damage_listener listener_of(struct heard *heard)
{
    return (struct damage_listener){hear, heard};
}

bool heard_of(const struct heard *heard, enum damage_kind kind, uint64_t address)
{
    for (size_t at = 0; at < heard->count; at++)
        if (heard->all[at].kind == kind &&
            offset_of(address) - heard->all[at].offset < heard->all[at].bytes)
            return true;
    return false;
}

const char *heard_text(const struct heard *heard)
{
    const char *text = "";
    for (size_t at = 0; at < heard->count; at++)
        text = format("%s%s\n", text, heard->all[at].text);
    return text;
}

void heard_release(struct heard *heard)
{
    free(heard->all);
    *heard = (struct heard){0};
}

struct volume *opened(struct memory_disk *disk, struct volume_settings settings)
{
    struct error error = {0};
    struct volume *volume = volume_open(&disk->disk, &settings, &error);
    if (!volume)
        ck_abort_msg("%s", error.message);
    return volume;
}

bool check_at_rest(struct memory_disk *disk, struct heard *heard)
{
    uint64_t changes = disk->changes;
    struct error error = {0};
    struct volume *volume = volume_open(
        &disk->disk,
        &(struct volume_settings){.access = VOLUME_INSPECT, .listener = listener_of(heard)},
        &error);
    bool ok = volume &&
              volume_check(volume, &(struct check_request){.listener = listener_of(heard)}, &error);
    require(volume_close(volume) == 0 && disk->changes == changes);
    return ok;
}

static const char *first_fault_in(struct heard *heard, bool is_complete)
{
    size_t at = 0;
    while (at < heard->count && heard->all[at].kind < DAMAGE_MENDABLE)
        at++;
    const char *fault = at < heard->count ? format("%s", heard->all[at].text)
                        : is_complete     ? NULL
                                          : "the check could not be made";
    heard_release(heard);
    return fault;
}

const char *first_fault(struct volume *volume)
{
    struct heard heard = {0};
    return first_fault_in(
        &heard, volume_check(volume, &(struct check_request){.listener = listener_of(&heard)},
                             &(struct error){0}));
}

const char *first_fault_at_rest(struct memory_disk *disk)
{
    struct heard heard = {0};
    return first_fault_in(&heard, check_at_rest(disk, &heard));
}

static void destroy_disk(void *disk)
{
    memory_disk_destroy(disk);
}

struct memory_disk *kept(struct memory_disk *disk)
{
    return keep(disk, destroy_disk);
}

struct memory_disk *disk_of(uint64_t blocks, uint64_t capacity)
{
    struct volume_shape shape = {.id = 5, .blocks = blocks};
    volume_shape_fit(&shape, capacity, UINT64_MAX);
    return kept(memory_disk_create(shape, 1));
}

void write_distinct(struct volume *volume, uint64_t first, uint64_t end, uint64_t stride)
{
    for (uint64_t at = first; at < end; at++)
        require(write_content(volume, at * stride, 1, 1 + at) == 0);
}

void assert_distinct(struct volume *volume, uint64_t first, uint64_t end, uint64_t stride)
{
    for (uint64_t at = first; at < end; at++)
        require(read_content(volume, at * stride) == 1 + at);
}
