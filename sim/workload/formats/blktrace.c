#include "workload/formats/blktrace.h"

#include <byteswap.h>
#include <linux/blktrace_api.h>
#include <string.h>

/* The kernel's device numbers have this many bits of minor. */
enum { MINOR_BITS = 20, VERSION_MASK = 0xff };

static bool has_magic(uint32_t word)
{
    return (word & ~(uint32_t)VERSION_MASK) == BLK_IO_TRACE_MAGIC;
}

bool is_blktrace(struct line start)
{
    uint32_t word = 0;
    memcpy(&word, start.text, start.end - start.text >= 4 ? sizeof word : 0);
    /* The magic number is the letters "eat" and a small version, which no text begins with. */
    return (has_magic(word) && (word & VERSION_MASK) < '\t') ||
           (has_magic(bswap_32(word)) && word >> 24 < '\t');
}

static void to_host_order(struct blk_io_trace *event)
{
    if (has_magic(event->magic))
        return;
    event->magic = bswap_32(event->magic);
    event->time = bswap_64(event->time);
    event->sector = bswap_64(event->sector);
    event->bytes = bswap_32(event->bytes);
    event->action = bswap_32(event->action);
    event->pid = bswap_32(event->pid);
    event->device = bswap_32(event->device);
    event->pdu_len = bswap_16(event->pdu_len);
}

/* Returns false if the event does not queue, issue, requeue or complete a request. */
static bool translate(const struct blk_io_trace *event, struct record *record)
{
    uint32_t categories = event->action >> BLK_TC_SHIFT, action = event->action & UINT8_MAX;
    if (categories & (BLK_TC_NOTIFY | BLK_TC_PC) ||
        (action != __BLK_TA_QUEUE && action != __BLK_TA_ISSUE && action != __BLK_TA_REQUEUE &&
         action != __BLK_TA_COMPLETE))
        return false;
    record->event = action == __BLK_TA_QUEUE     ? QUEUED
                    : action == __BLK_TA_ISSUE   ? ISSUED
                    : action == __BLK_TA_REQUEUE ? REQUEUED
                                                 : COMPLETED;
    record->direction = event->bytes == 0             ? FLUSH
                        : categories & BLK_TC_DISCARD ? TRIM
                        : categories & BLK_TC_WRITE   ? WRITE
                                                      : READ;
    record->flushes_first = event->bytes > 0 && categories & BLK_TC_FLUSH;
    record->fua = record->direction == WRITE && categories & BLK_TC_FUA;
    record->time_ns = event->time;
    record->volume =
        device_volume(event->device >> MINOR_BITS, event->device & ((1U << MINOR_BITS) - 1));
    record->offset = event->bytes ? min_u64(event->sector, UINT64_MAX / SECTOR) * SECTOR : 0;
    record->bytes = event->bytes;
    record->process = record->event == COMPLETED ? 0 : event->pid;
    return event->bytes > 0 || categories & BLK_TC_FLUSH;
}

static bool has_later_event(struct line rest)
{
    const uint32_t magic = BLK_IO_TRACE_MAGIC | BLK_IO_TRACE_VERSION, swapped = bswap_32(magic);
    size_t length = (size_t)(rest.end - rest.text);
    return memmem(rest.text, length, &magic, sizeof magic) ||
           memmem(rest.text, length, &swapped, sizeof swapped);
}

bool blktrace_next(struct blktrace_reader *reader, struct input *input, struct record *record,
                   struct error *error)
{
    struct blk_io_trace event;
    for (const char *bytes; (bytes = input_bytes(input, sizeof event, error));) {
        memcpy(&event, bytes, sizeof event);
        to_host_order(&event);
        if (event.magic != (BLK_IO_TRACE_MAGIC | BLK_IO_TRACE_VERSION))
            return has_magic(event.magic)
                       ? fail_input(error,
                                    "blktrace's version %u is unknown; give the output of blkparse",
                                    event.magic & VERSION_MASK)
                       : fail_input(
                             error,
                             "the blktrace file is damaged: an event lacks its magic number");
        const char *payload = input_bytes(input, event.pdu_len, error);
        reader->was_cut = !payload;
        if (!payload)
            return has_later_event(input_ahead(input)) &&
                   fail_input(error, "the blktrace file is damaged: an event's length takes in "
                                     "those that follow");
        struct named_process *process = &reader->processes[event.pid % NAMED_PROCESSES];
        if (event.action == BLK_TN_PROCESS) {
            *process = (struct named_process){.pid = event.pid};
            memcpy(process->name, payload, min_u64(event.pdu_len, sizeof process->name - 1));
        }
        record->process_name = (struct line){
            process->name, process->name + (process->pid == event.pid ? strlen(process->name) : 0)};
        reader->passed_through += event.action >> BLK_TC_SHIFT & BLK_TC_PC &&
                                  (event.action & UINT8_MAX) == __BLK_TA_ISSUE;
        if (translate(&event, record))
            return true;
    }
    reader->was_cut = input_ahead(input).end > input_ahead(input).text;
    return false;
}
