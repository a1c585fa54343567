#include "tests/support/memory_disk.h"

enum { SECTOR = 512, MOST_PAGES = 4096, LAST_PAGE = 65536 };

struct page {
    uint64_t number;
    uint8_t visible[VOLUME_BLOCK], durable[VOLUME_BLOCK];
};

struct unsynced {
    struct page *page;
    uint8_t bytes[VOLUME_BLOCK];
};

struct memory_file {
    uint16_t places[LAST_PAGE]; /* A page's place counts from 1. */
    struct page *pages[MOST_PAGES];
    size_t page_count;
    struct unsynced **writes;
    size_t write_count;
};

static struct page *page_at(struct memory_file *file, uint64_t offset)
{
    uint64_t number = offset / VOLUME_BLOCK;
    require(number < LAST_PAGE);
    if (!file->places[number]) {
        struct page *page = calloc(1, sizeof *page);
        require(page && file->page_count < MOST_PAGES);
        page->number = number;
        file->pages[file->page_count++] = page;
        file->places[number] = (uint16_t)file->page_count;
    }
    return file->pages[file->places[number] - 1];
}

static void note_write(struct memory_file *file, struct page *page)
{
    struct unsynced *write = malloc(sizeof *write);
    struct unsynced **writes =
        reallocarray(file->writes, file->write_count + 1, sizeof(struct unsynced *));
    require(write && writes);
    write->page = page;
    memcpy(write->bytes, page->visible, VOLUME_BLOCK);
    file->writes = writes;
    file->writes[file->write_count++] = write;
}

static void forget_writes(struct memory_file *file)
{
    while (file->write_count > 0)
        free(file->writes[--file->write_count]);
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
    if (++disk->calls == disk->failing_call && disk->waits_for_sync && !is_sync)
        disk->failing_call++;
    if (disk->calls == disk->failing_call)
        return CALL_FAILS;
    return disk->stays_down && disk->calls > disk->failing_call ? PROCESS_IS_DEAD : CALL_WORKS;
}

static int end_call(struct memory_disk *disk, enum health health)
{
    int error = health == CALL_WORKS ? 0 : disk->failure;
    pthread_mutex_unlock(&disk->lock);
    return error;
}

static int read_file(struct volume_disk *base, enum volume_file which, void *bytes, size_t count,
                     uint64_t offset)
{
    struct memory_disk *disk = (struct memory_disk *)base;
    enum health health = begin_call(disk, false);
    if (health != CALL_WORKS)
        memset(bytes, 0xee, count);
    for (size_t done = 0; done < count && health == CALL_WORKS; done += VOLUME_BLOCK)
        memcpy((uint8_t *)bytes + done, page_at(&disk->files[which], offset + done)->visible,
               min_u64(VOLUME_BLOCK, count - done));
    return end_call(disk, health);
}

static int write_parts(struct volume_disk *base, enum volume_file which, const struct iovec *parts,
                       size_t part_count, uint64_t offset)
{
    struct memory_disk *disk = (struct memory_disk *)base;
    enum health health = begin_call(disk, false);
    for (size_t at = 0; at < part_count && health != PROCESS_IS_DEAD; at++) {
        require(offset % VOLUME_BLOCK == 0 && parts[at].iov_len % VOLUME_BLOCK == 0);
        for (size_t done = 0; done < parts[at].iov_len; done += VOLUME_BLOCK) {
            struct page *page = page_at(&disk->files[which], offset + done);
            const uint8_t *bytes = (const uint8_t *)parts[at].iov_base + done;
            if (health == CALL_WORKS)
                memcpy(page->visible, bytes, VOLUME_BLOCK);
            else
                tear(disk, page->visible, bytes);
            note_write(&disk->files[which], page);
        }
        offset += parts[at].iov_len;
    }
    return end_call(disk, health);
}

static int sync_file(struct volume_disk *base, enum volume_file which)
{
    static const enum sync_site sites[] = {
        [FILE_DATA] = SYNC_DATA, [FILE_METADATA] = SYNC_METADATA, [FILE_LOG] = SYNC_LOG};
    struct memory_disk *disk = (struct memory_disk *)base;
    struct memory_file *file = &disk->files[which];
    enum health health = begin_call(disk, true);
    enum sync_site site = disk->is_opening ? SYNC_LOG_AT_OPEN : sites[which];
    disk->is_opening = false;
    if (health == CALL_WORKS && site != disk->ignored) {
        for (size_t at = 0; at < file->write_count; at++)
            memcpy(file->writes[at]->page->durable, file->writes[at]->bytes, VOLUME_BLOCK);
        forget_writes(file);
    } else if (health == CALL_FAILS && !disk->stays_down) {
        disk->has_failed_sync = true;
        forget_writes(file);
    }
    return end_call(disk, health);
}

static void discard(struct volume_disk *base, enum volume_file which, uint64_t offset,
                    uint64_t count)
{
    struct memory_disk *disk = (struct memory_disk *)base;
    struct memory_file *file = &disk->files[which];
    enum health health = begin_call(disk, false);
    for (size_t at = 0; at < file->page_count && health == CALL_WORKS; at++) {
        struct page *page = file->pages[at];
        if (page->number * VOLUME_BLOCK - offset < count) {
            memset(page->visible, 0xdd, VOLUME_BLOCK);
            note_write(file, page);
        }
    }
    end_call(disk, health);
}

struct memory_disk *memory_disk_create(struct volume_shape shape, uint64_t seed)
{
    struct memory_disk *disk = malloc(sizeof *disk);
    struct memory_file *files = calloc(VOLUME_FILES, sizeof *files);
    require(disk && files);
    *disk = (struct memory_disk){
        {read_file, write_parts, sync_file, discard}, .files = files, .seed = seed};
    pthread_mutex_init(&disk->lock, NULL);
    require(volume_format(&disk->disk, shape, &(struct error){0}));
    return disk;
}

void memory_disk_destroy(struct memory_disk *disk)
{
    for (struct memory_file *file = disk->files; file < disk->files + VOLUME_FILES; file++) {
        forget_writes(file);
        free(file->writes);
        for (size_t at = 0; at < file->page_count; at++)
            free(file->pages[at]);
    }
    pthread_mutex_destroy(&disk->lock);
    free(disk->files);
    free(disk);
}

void memory_disk_fail_after(struct memory_disk *disk, uint64_t calls, int failure, bool stays_down)
{
    disk->failing_call = disk->calls + calls + 1;
    disk->failure = failure;
    disk->stays_down = stays_down;
}

bool memory_disk_cut_power(struct memory_disk *disk)
{
    bool had_writes = false;
    for (struct memory_file *file = disk->files; file < disk->files + VOLUME_FILES; file++) {
        had_writes |= file->write_count > 0;
        uint64_t whole_quarters = draw(&disk->seed, 5);
        while (file->write_count > 0) {
            size_t at = draw(&disk->seed, file->write_count);
            struct unsynced *write = file->writes[at];
            file->writes[at] = file->writes[--file->write_count];
            if (draw(&disk->seed, 4) < whole_quarters)
                memcpy(write->page->durable, write->bytes, VOLUME_BLOCK);
            else if (draw(&disk->seed, 2))
                tear(disk, write->page->durable, write->bytes);
            free(write);
        }
        for (size_t at = 0; at < file->page_count; at++)
            memcpy(file->pages[at]->visible, file->pages[at]->durable, VOLUME_BLOCK);
    }
    return had_writes;
}
