#include "tests/support/memory_disk.h"

#include "base/memory.h"

#include <errno.h>
#include <unistd.h>

enum { SECTOR = 512 };

struct memory_page {
    uint8_t visible[VOLUME_BLOCK], durable[VOLUME_BLOCK];
};

struct unsynced {
    uint64_t page;
    uint8_t bytes[VOLUME_BLOCK];
};

static struct memory_page *page_if_any(const struct memory_file *file, uint64_t page)
{
    return page < file->page_capacity ? file->pages[page] : NULL;
}

static struct memory_page *page_at(struct memory_file *file, uint64_t page)
{
    size_t before = file->page_capacity;
    require(array_reserve(file->pages, file->page_capacity, page + 1, &(struct error){0}));
    memset(file->pages + before, 0, (file->page_capacity - before) * sizeof *file->pages);
    if (!file->pages[page])
        require((file->pages[page] = calloc(1, sizeof **file->pages)));
    return file->pages[page];
}

static void note_write(struct memory_file *file, uint64_t page)
{
    struct unsynced *write = malloc(sizeof *write);
    require(write && array_reserve(file->writes, file->write_capacity, file->write_count + 1,
                                   &(struct error){0}));
    write->page = page;
    memcpy(write->bytes, file->pages[page]->visible, VOLUME_BLOCK);
    file->writes[file->write_count++] = write;
}

static void forget_writes(struct memory_file *file, uint64_t from_page)
{
    size_t kept = 0;
    for (size_t at = 0; at < file->write_count; at++) {
        if (file->writes[at]->page < from_page)
            file->writes[kept++] = file->writes[at];
        else
            free(file->writes[at]);
    }
    file->write_count = kept;
}

static void clear_from(struct memory_file *file, uint64_t bytes, bool is_durable)
{
    for (uint64_t page = round_up(bytes, VOLUME_BLOCK) / VOLUME_BLOCK; page < file->page_capacity;
         page++)
        if (file->pages[page])
            memset(is_durable ? file->pages[page]->durable : file->pages[page]->visible, 0,
                   VOLUME_BLOCK);
}

static void tear(struct memory_disk *disk, uint8_t *onto, const uint8_t *bytes)
{
    for (size_t at = 0; at < VOLUME_BLOCK; at += SECTOR)
        if (draw(&disk->seed, 2))
            memcpy(onto + at, bytes + at, SECTOR);
}

enum health { CALL_WORKS, CALL_FAILS, PROCESS_IS_DEAD };

static enum health begin_call(struct memory_disk *disk, bool is_sync)
{
    pthread_mutex_lock(&disk->lock);
    if (disk->calls + 1 == disk->failing_call && disk->waits_for_sync && !is_sync)
        disk->failing_call++;
    if (++disk->calls == disk->failing_call)
        return CALL_FAILS;
    return disk->stays_down && disk->calls > disk->failing_call ? PROCESS_IS_DEAD : CALL_WORKS;
}

static int end_call(struct memory_disk *disk, enum health health, int error)
{
    error = health == CALL_WORKS ? error : disk->failure;
    pthread_mutex_unlock(&disk->lock);
    return error;
}

static int read_file(struct volume_disk *base, enum volume_file which, void *bytes, size_t count,
                     uint64_t offset)
{
    struct memory_disk *disk = (struct memory_disk *)base;
    if (disk->read_us && which == FILE_DATA)
        usleep(disk->read_us);
    enum health health = begin_call(disk, false);
    memset(bytes, health == CALL_WORKS ? 0 : 0xee, count);
    for (size_t done = 0, part; done < count && health == CALL_WORKS; done += part) {
        size_t skipped = (offset + done) % VOLUME_BLOCK;
        const struct memory_page *page =
            page_if_any(&disk->files[which], (offset + done) / VOLUME_BLOCK);
        part = min_u64(VOLUME_BLOCK - skipped, count - done);
        if (page)
            memcpy((uint8_t *)bytes + done, page->visible + skipped, part);
    }
    return end_call(disk, health, 0);
}

static int write_bytes(struct memory_disk *disk, struct memory_file *file, const uint8_t *bytes,
                       size_t count, uint64_t offset, bool is_torn)
{
    for (size_t done = 0, part; done < count; done += part) {
        uint64_t number = (offset + done) / VOLUME_BLOCK, skipped = (offset + done) % VOLUME_BLOCK;
        if (disk->is_full && !page_if_any(file, number))
            return ENOSPC;
        uint8_t *visible = page_at(file, number)->visible, wanted[VOLUME_BLOCK];
        part = min_u64(VOLUME_BLOCK - skipped, count - done);
        if (is_torn)
            memcpy(wanted, visible, VOLUME_BLOCK);
        memcpy((is_torn ? wanted : visible) + skipped, bytes + done, part);
        if (is_torn)
            tear(disk, visible, wanted);
        note_write(file, number);
        file->size = max_u64(file->size, offset + done + part);
    }
    return 0;
}

static int write_parts(struct volume_disk *base, enum volume_file which, const struct iovec *parts,
                       size_t part_count, uint64_t offset)
{
    struct memory_disk *disk = (struct memory_disk *)base;
    enum health health = begin_call(disk, false);
    int error = 0;
    disk->is_opening = false;
    disk->changes++;
    for (size_t at = 0; at < part_count && health != PROCESS_IS_DEAD && !error; at++) {
        error = write_bytes(disk, &disk->files[which], parts[at].iov_base, parts[at].iov_len,
                            offset, health == CALL_FAILS);
        offset += parts[at].iov_len;
    }
    return end_call(disk, health, error);
}

static void keep_truncation(struct memory_file *file)
{
    if (file->truncated_to < file->durable_size) {
        clear_from(file, file->truncated_to, true);
        file->durable_size = file->truncated_to;
    }
    file->truncated_to = UINT64_MAX;
}

static void make_durable(struct memory_file *file)
{
    keep_truncation(file);
    for (size_t at = 0; at < file->write_count; at++)
        memcpy(file->pages[file->writes[at]->page]->durable, file->writes[at]->bytes, VOLUME_BLOCK);
    forget_writes(file, 0);
    file->durable_size = file->size;
}

static int sync_file(struct volume_disk *base, enum volume_file which)
{
    struct memory_disk *disk = (struct memory_disk *)base;
    enum health health = begin_call(disk, true);
    unsigned site = disk->is_opening ? SYNCS_AT_OPENING : 1U << which;
    if (health == CALL_WORKS && !(disk->ignored_syncs & site)) {
        make_durable(&disk->files[which]);
    } else if (health == CALL_FAILS && !disk->stays_down) {
        disk->has_failed_sync = true;
        forget_writes(&disk->files[which], 0);
    }
    int error = end_call(disk, health, 0);
    if (disk->after_sync && !error)
        disk->after_sync(disk, which);
    return error;
}

static int discard(struct volume_disk *base, uint64_t offset, uint64_t count)
{
    struct memory_disk *disk = (struct memory_disk *)base;
    struct memory_file *file = &disk->files[FILE_DATA];
    enum health health = begin_call(disk, false);
    disk->changes++;
    for (uint64_t page = offset / VOLUME_BLOCK;
         page < (offset + count) / VOLUME_BLOCK && health == CALL_WORKS && !disk->discard_error;
         page++) {
        if (page_if_any(file, page)) {
            memset(file->pages[page]->visible, 0xdd, VOLUME_BLOCK);
            note_write(file, page);
        }
    }
    return end_call(disk, health, disk->discard_error);
}

static void count_prefetch(struct volume_disk *base, uint64_t offset, uint64_t count)
{
    (void)offset, (void)count;
    ((struct memory_disk *)base)->prefetches++;
}

static int reserve(struct volume_disk *base, enum volume_file which, uint64_t offset,
                   uint64_t count)
{
    struct memory_disk *disk = (struct memory_disk *)base;
    struct memory_file *file = &disk->files[which];
    enum health health = begin_call(disk, false);
    bool is_longer = offset + count > file->size;
    if (health != CALL_WORKS || (disk->is_full && is_longer))
        return end_call(disk, health, ENOSPC);
    for (uint64_t page = offset / VOLUME_BLOCK; offset_of(page) < offset + count; page++)
        page_at(file, page);
    file->size = max_u64(file->size, offset + count);
    disk->changes += is_longer;
    return end_call(disk, health, 0);
}

static void shorten(struct memory_file *file, uint64_t bytes)
{
    clear_from(file, bytes, false);
    forget_writes(file, bytes / VOLUME_BLOCK);
    file->truncated_to = min_u64(file->truncated_to, bytes);
    file->size = bytes;
}

static int truncate_file(struct volume_disk *base, enum volume_file which, uint64_t bytes)
{
    struct memory_disk *disk = (struct memory_disk *)base;
    enum health health = begin_call(disk, false);
    disk->changes++;
    if (health == CALL_WORKS)
        shorten(&disk->files[which], bytes);
    return end_call(disk, health, 0);
}

static uint64_t size_of_file(struct volume_disk *base, enum volume_file which)
{
    struct memory_disk *disk = (struct memory_disk *)base;
    pthread_mutex_lock(&disk->lock);
    uint64_t size = disk->files[which].size;
    pthread_mutex_unlock(&disk->lock);
    return size;
}

static struct memory_disk *empty_disk(uint64_t seed)
{
    struct memory_disk *disk = malloc(sizeof *disk);
    require(disk);
    *disk = (struct memory_disk){{read_file, write_parts, sync_file, discard, count_prefetch,
                                  reserve, truncate_file, size_of_file, .device = ""},
                                 .seed = seed};
    for (enum volume_file file = 0; file < VOLUME_FILES; file++)
        disk->files[file].truncated_to = UINT64_MAX;
    pthread_mutex_init(&disk->lock, NULL);
    return disk;
}

struct memory_disk *memory_disk_create(struct volume_shape shape, uint64_t seed)
{
    struct memory_disk *disk = empty_disk(seed);
    disk->disk.described = shape;
    require(volume_format(&disk->disk, shape, &(struct error){0}));
    return disk;
}

struct memory_disk *memory_disk_load(const char *folder, uint64_t seed)
{
    static const uint8_t zeros[VOLUME_BLOCK];
    struct memory_disk *disk = empty_disk(seed);
    for (enum volume_file file = 0; file < VOLUME_FILES; file++) {
        FILE *in = fopen(format("%s/%s", folder, name_of_file(file)), "rbe");
        uint8_t bytes[VOLUME_BLOCK];
        uint64_t page = 0;
        for (; in && fread(bytes, sizeof bytes, 1, in) == 1; page++)
            if (memcmp(bytes, zeros, sizeof bytes) != 0)
                memory_disk_put_page(disk, file, page, bytes);
        disk->files[file].size = disk->files[file].durable_size = offset_of(page);
        if (in)
            fclose(in);
    }
    return disk;
}

struct memory_disk *memory_disk_copy(const struct memory_disk *from)
{
    struct memory_disk *disk = empty_disk(from->seed);
    disk->disk = from->disk;
    for (enum volume_file file = 0; file < VOLUME_FILES; file++)
        memory_disk_put_file(disk, file, from);
    return disk;
}

void memory_disk_destroy(struct memory_disk *disk)
{
    for (struct memory_file *file = disk->files; file < disk->files + VOLUME_FILES; file++) {
        forget_writes(file, 0);
        free(file->writes);
        for (size_t page = 0; page < file->page_capacity; page++)
            free(file->pages[page]);
        free(file->pages);
    }
    pthread_mutex_destroy(&disk->lock);
    free(disk);
}

void memory_disk_fail_after(struct memory_disk *disk, uint64_t calls, int failure, bool stays_down)
{
    pthread_mutex_lock(&disk->lock);
    disk->failing_call = disk->calls + calls + 1;
    disk->failure = failure;
    disk->stays_down = stays_down;
    pthread_mutex_unlock(&disk->lock);
}

/* What was written after a truncation that is lost went to blocks that the file does not have. */
static void cut_power_of_file(struct memory_disk *disk, struct memory_file *file)
{
    bool loses_truncation = file->truncated_to < file->durable_size && draw(&disk->seed, 2);
    if (loses_truncation) {
        forget_writes(file, file->truncated_to / VOLUME_BLOCK);
        file->truncated_to = UINT64_MAX;
    }
    keep_truncation(file);
    uint64_t whole_quarters = draw(&disk->seed, 5);
    while (file->write_count > 0) {
        size_t at = draw(&disk->seed, file->write_count);
        struct unsynced *write = file->writes[at];
        file->writes[at] = file->writes[--file->write_count];
        if (draw(&disk->seed, 4) < whole_quarters)
            memcpy(file->pages[write->page]->durable, write->bytes, VOLUME_BLOCK);
        else if (draw(&disk->seed, 2))
            tear(disk, file->pages[write->page]->durable, write->bytes);
        free(write);
    }
    if (loses_truncation || draw(&disk->seed, 2))
        file->size = file->durable_size;
    clear_from(file, file->durable_size = file->size, true);
    for (size_t page = 0; page < file->page_capacity; page++)
        if (file->pages[page])
            memcpy(file->pages[page]->visible, file->pages[page]->durable, VOLUME_BLOCK);
}

bool memory_disk_cut_power(struct memory_disk *disk)
{
    bool had_writes = false;
    for (struct memory_file *file = disk->files; file < disk->files + VOLUME_FILES; file++) {
        had_writes |= file->write_count > 0;
        cut_power_of_file(disk, file);
    }
    if (draw(&disk->seed, 2))
        disk->disk.witness = (struct witness){0};
    return had_writes;
}

void memory_disk_get_page(const struct memory_disk *disk, enum volume_file file, uint64_t page,
                          uint8_t *bytes)
{
    static const struct memory_page hole;
    const struct memory_page *found = page_if_any(&disk->files[file], page);
    memcpy(bytes, (found ? found : &hole)->visible, VOLUME_BLOCK);
}

void memory_disk_put_page(struct memory_disk *disk, enum volume_file which, uint64_t page,
                          const uint8_t *bytes)
{
    struct memory_file *file = &disk->files[which];
    make_durable(file);
    memcpy(page_at(file, page)->visible, bytes, VOLUME_BLOCK);
    memcpy(page_at(file, page)->durable, bytes, VOLUME_BLOCK);
    file->size = file->durable_size = max_u64(file->size, offset_of(page + 1));
}

void memory_disk_cut_file(struct memory_disk *disk, enum volume_file file, uint64_t pages)
{
    shorten(&disk->files[file], min_u64(disk->files[file].size, offset_of(pages)));
    make_durable(&disk->files[file]);
}

void memory_disk_put_file(struct memory_disk *disk, enum volume_file file,
                          const struct memory_disk *from)
{
    const struct memory_file *source = &from->files[file];
    memory_disk_cut_file(disk, file, 0);
    for (uint64_t page = 0; page < memory_disk_pages(from, file); page++)
        if (page_if_any(source, page))
            memory_disk_put_page(disk, file, page, source->pages[page]->visible);
    disk->files[file].size = disk->files[file].durable_size = source->size;
}
