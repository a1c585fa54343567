/* The parts of an examination that read the tables. */
#include "volume/recovery/examine.h"

enum { SAMPLES = 16, LONGEST_SEARCH = 8 * PAGE_WORDS };

struct sample {
    size_t read, matched;
    uint32_t last_location;
};

static void sample_from(struct tables *tables, uint64_t address, size_t most_addresses,
                        struct sample *sample)
{
    uint64_t end = tables->totals.shape.blocks;
    uint8_t block[VOLUME_BLOCK];
    for (; most_addresses > 0 && (address = map_skip_holes(tables, address, end)) < end;
         most_addresses--, address++) {
        struct mapping mapping = map_get(tables, address);
        if (pages_take_error(&tables->pages))
            return;
        if (mapping.location != NO_LOCATION && mapping.location != sample->last_location) {
            sample->last_location = mapping.location;
            sample->read++;
            sample->matched += block_read(tables, mapping, block);
            return;
        }
    }
}

/* The sample has the block that was last written, which an older copy of the data would lack, and
 * others from all over the volume. */
static struct sample sample_data(struct tables *tables)
{
    struct sample sample = {0};
    sample_from(tables, tables->totals.newest_address, 1, &sample);
    for (uint64_t at = 0; at < SAMPLES; at++)
        sample_from(tables, tables->totals.shape.blocks * at / SAMPLES, LONGEST_SEARCH, &sample);
    return sample;
}

/* A device with no label may have been given to something else, so it must prove to be ours. */
static void judge_unlabelled(struct tables *tables, struct exam *exam,
                             const struct damage_listener *listener)
{
    struct sample sample = sample_data(tables);
    bool is_device = *tables->pages.store.disk->device;
    exam->data_is_older = exam->label == LABEL_OLDER && sample.matched < sample.read;
    bool is_mostly_ours = 2 * sample.matched > sample.read || (!sample.read && !is_device);
    if (exam->data_is_older)
        damage_tell(listener, DAMAGE_STOPS_WRITES,
                    "%s is an older copy than the volume's other files",
                    is_device ? "the data on its device" : "data");
    else if (exam->label == LABEL_OLDER || is_mostly_ours)
        damage_tell(listener, DAMAGE_MENDABLE,
                    "data: the label in its first block is damaged, but its blocks match the map");
    else if (!is_device)
        damage_tell(listener, DAMAGE_STOPS_WRITES,
                    "data has no label, and its blocks do not match the map");
    else
        exam->label = LABEL_FOREIGN;
}

void examine_data(struct tables *tables, struct exam *exam, const struct damage_listener *listener)
{
    struct volume_disk *disk = tables->pages.store.disk;
    uint64_t size = disk->size(disk, FILE_DATA), needed = offset_of(tables->totals.written_end);
    if (exam->label == LABEL_DAMAGED || exam->label == LABEL_OLDER)
        judge_unlabelled(tables, exam, listener);
    if (size < needed && exam->label != LABEL_FOREIGN)
        damage_tell(listener, DAMAGE_LOST, "data is cut short: it has %ju bytes of %ju",
                    (uintmax_t)size, (uintmax_t)needed);
}

static void note_unreadable(uint32_t page, struct exam *exam, bool *has_loss)
{
    *(is_leaf_of(page, TABLE_HASH_INDEX) ? &exam->index_is_damaged : has_loss) = true;
}

void examine_pages(struct tables *tables, struct exam *exam, const struct damage_listener *listener)
{
    struct pages *pages = &tables->pages;
    bool has_loss = false, had_index = !exam->index_is_damaged;
    uint32_t page = ROOT_PAGE;
    size_t cursor = 0;
    do {
        pages_words(pages, page);
        if (pages_take_error(pages))
            note_unreadable(page, exam, &has_loss);
    } while (!has_loss && redo_next_page(&pages->store.redo, &cursor, &page));
    for (page = ROOT_PAGE; exam->metadata_is_suspect && !has_loss && pages_step(pages, &page);)
        if (!pages_verify(pages, page, &(struct damage_listener){0}))
            note_unreadable(page, exam, &has_loss);
    if (has_loss)
        damage_tell(listener, DAMAGE_STOPS_WRITES, "a page of its metadata has no good copy");
    else if (had_index && exam->index_is_damaged)
        damage_tell(listener, DAMAGE_MENDABLE, "index is damaged, but can be rebuilt");
}
