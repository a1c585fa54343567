#include "volume/recovery/examine.h"

#include "volume/recovery/superblocks.h"

#include <string.h>

#define MAY_BE_OLD ", so some addresses may have older data than was last flushed"

/* A metadata file with a wrong superblock may have any number of wrong pages. */
static void judge_files(struct volume_disk *disk, const struct copies *copies, struct exam *exam,
                        const struct damage_listener *listener)
{
    const struct superblock *chosen = &exam->superblock;
    for (enum volume_file file = FILE_METADATA; file <= FILE_INDEX; file++) {
        uint64_t size = disk->size(disk, file);
        uint64_t pages = file == FILE_INDEX             ? chosen->totals.index_pages
                         : file <= FILE_METADATA_MIRROR ? chosen->totals.slots
                                                        : SUPERBLOCK_PAGES;
        bool is_cut = size < offset_of(pages);
        if (is_cut)
            damage_tell(listener, DAMAGE_MENDABLE, "%s is %s", name_of_file(file),
                        size ? "cut short" : "empty or missing");
        if (file == FILE_INDEX) {
            exam->index_is_damaged = is_cut;
            continue;
        }
        const struct superblock *own = newest_in(copies, chosen->totals.shape.id, file, file);
        exam->superblocks_differ |= size == 0 || !judge_superblocks(copies, file, chosen, listener);
        exam->metadata_is_suspect |=
            file <= FILE_METADATA_MIRROR &&
            (is_cut || !own ||
             (own->salt != chosen->salt && own->generation >= chosen->generation));
    }
}

/* Once the label shows that the volume was opened, a log that lacks that opening is not its log. */
static bool lacks_own_log(const struct copies *copies, const struct superblock *chosen)
{
    bool lacks = !chosen->is_closed && copies->of[FILE_DATA][0].superblock.salt == chosen->salt;
    for (enum volume_file file = FILE_LOG; file <= FILE_LOG_MIRROR; file++)
        for (size_t page = 0; page < SUPERBLOCK_PAGES; page++)
            lacks &= copies->of[file][page].superblock.salt != chosen->salt;
    return lacks;
}

static enum label_state judge_label(const struct copy *label, const struct exam *exam)
{
    const struct superblock *named = &label->superblock, *newest = &exam->superblock;
    if (label->state == SUPERBLOCK_DAMAGED)
        return LABEL_DAMAGED;
    if (id_in(label) != newest->totals.shape.id)
        return LABEL_FOREIGN;
    if (label->state == SUPERBLOCK_FORMAT_1)
        return exam->is_format_1 ? LABEL_SOUND : LABEL_OLDER;
    if (named->transaction > exam->history.transaction ||
        (named->transaction >= newest->opened && named->salt != newest->salt))
        return LABEL_NEWER;
    return named->transaction < exam->history.totals.labelled ? LABEL_OLDER : LABEL_SOUND;
}

static void judge_history(const struct volume_disk *disk, const struct copy *label,
                          struct exam *exam, const struct damage_listener *listener)
{
    struct log_history *history = &exam->history;
    uint64_t lead, errors;
    bool has_witness =
        witness_lead(&exam->superblock, disk->witness.transaction, history->transaction, &lead);
    witness_lead(&exam->superblock, disk->witness.errors, history->totals.errors, &errors);
    history->totals.errors += errors;
    exam->highest_transaction = max_u64(history->transaction + lead, label->superblock.transaction);
    exam->label = judge_label(label, exam);
    bool is_cut = history->may_lack_end && !has_witness;
    exam->lacks_end = lead > 0 || is_cut || exam->label == LABEL_NEWER;
    if (exam->label == LABEL_NEWER)
        damage_tell(listener, DAMAGE_STOPS_READS,
                    *disk->device ? "its device has been written since this folder was, so the "
                                    "folder is an older copy, or its log has lost its end"
                                  : "data has been written since the other files were" MAY_BE_OLD);
    else if (exam->lacks_end)
        damage_tell(listener, DAMAGE_STOPS_READS, "the log has lost its end%s" MAY_BE_OLD,
                    exam->is_format_1 ? "" : " in both copies");
    if (history->missing)
        damage_tell(listener, DAMAGE_STOPS_READS,
                    "the log is damaged%s, and lacks %ju of its records" MAY_BE_OLD,
                    exam->is_format_1 ? "" : " in both copies", (uintmax_t)history->missing);
}

/* Neither the label nor volume.json has a checksum in format 1. If they differ, the right shape is
 * the one by which the log and the map make sense. */
static bool is_right_shape(struct volume_disk *disk, struct volume_shape shape)
{
    struct log_history history;
    struct format1 *old = format1_open(disk, shape, &history, &(struct error){0});
    bool is_right =
        old && history.transaction > 0 && format1_fits(old, history.totals.logical_blocks);
    format1_close(old);
    return is_right;
}

static void read_format_1(struct volume_disk *disk, struct copy *label, struct exam *exam,
                          struct tables *tables, const struct damage_listener *listener,
                          struct error *error)
{
    struct volume_shape shape = label->superblock.totals.shape;
    if (label->state != SUPERBLOCK_FORMAT_1 ||
        (disk->described.blocks && memcmp(&shape, &disk->described, sizeof shape) != 0 &&
         is_right_shape(disk, disk->described))) {
        shape = disk->described;
        label->state = SUPERBLOCK_DAMAGED;
    }
    exam->superblock.totals.shape = shape;
    struct format1 *old = format1_open(disk, shape, &exam->history, error);
    if (old && tables) {
        format1_audit(old, exam->history.totals.logical_blocks, listener);
        tables->format1 = old;
    } else {
        format1_close(old);
    }
}

/* With no superblock left, the label or volume.json still gives a repair the shape to start from.
 */
static bool do_without_superblock(const struct volume_disk *disk, const struct copy *label,
                                  struct exam *exam, const struct damage_listener *listener,
                                  struct error *error)
{
    if (label->state != SUPERBLOCK_SOUND && !disk->described.blocks)
        return fail_run(error, "none of its files says what volume it is");
    exam->superblock =
        label->state == SUPERBLOCK_SOUND
            ? label->superblock
            : (struct superblock){.totals = {disk->described, .end = 1, .slots = SUPERBLOCK_PAGES}};
    exam->history =
        (struct log_history){exam->superblock.transaction, .totals = exam->superblock.totals};
    exam->history.totals.root = entry_for_page(UINT32_MAX, 0); /* No page is vouched for. */
    exam->highest_transaction = exam->history.transaction;
    exam->label = label->state == SUPERBLOCK_SOUND ? LABEL_NEWER : LABEL_DAMAGED;
    exam->lacks_end = true;
    damage_tell(listener, DAMAGE_STOPS_READS,
                "no metadata file or log has a good superblock, so they are all damaged, or older "
                "than the data");
    return true;
}

/* A migration takes effect with the label. Until then, a rebuilt file may be out of date. */
static bool read_state(struct volume_disk *disk, struct copies *copies, struct exam *exam,
                       struct tables *tables, const struct damage_listener *listener,
                       struct error *error)
{
    uint64_t id = elect_id(disk, copies);
    struct copy *label = &copies->of[FILE_DATA][0];
    const struct superblock *newest = newest_in(copies, id, FILE_METADATA, FILE_LOG_MIRROR),
                            *rebuilt = newest_in(copies, id, FILE_REBUILT, FILE_REBUILT),
                            *highest = newest_in(copies, id, FILE_DATA, FILE_REBUILT);
    exam->highest_generation = highest ? highest->generation : 0;
    exam->is_format_1 = !newest && (label->state == SUPERBLOCK_FORMAT_1 ||
                                    (label->state == SUPERBLOCK_DAMAGED && !rebuilt &&
                                     disk->described_version == 1 && disk->described.blocks));
    exam->is_rebuilt =
        rebuilt && !exam->is_format_1 && (!newest || rebuilt->generation >= newest->generation);
    if (exam->is_format_1) {
        read_format_1(disk, label, exam, tables, listener, error);
    } else if (exam->is_rebuilt) {
        exam->superblock = *rebuilt;
        exam->history = (struct log_history){rebuilt->transaction, .totals = rebuilt->totals};
    } else if (newest) {
        newest = choose_superblock(copies, id);
        exam->superblock = *newest;
        judge_files(disk, copies, exam, listener);
        log_replay(disk, newest, UINT64_MAX, tables ? &tables->pages.store.redo : NULL, listener,
                   &exam->history, error);
        exam->history.may_lack_end |= lacks_own_log(copies, newest);
    } else {
        return do_without_superblock(disk, label, exam, listener, error);
    }
    if (!error->kind)
        judge_history(disk, label, exam, listener);
    return !error->kind;
}

bool examine_files(struct volume_disk *disk, struct exam *exam, struct tables *tables,
                   const struct damage_listener *listener, struct error *error)
{
    struct copies copies;
    read_copies(disk, &copies);
    *exam = (struct exam){0};
    if (is_too_new(&copies) ||
        (disk->described_version > VOLUME_VERSION &&
         !newest_in(&copies, elect_id(disk, &copies), FILE_METADATA, FILE_LOG_MIRROR) &&
         copies.of[FILE_DATA][0].state != SUPERBLOCK_FORMAT_1))
        return fail_input(error, "its format is from a later version of hiods-sim");
    if (!read_state(disk, &copies, exam, tables, listener, error))
        return false;
    if (tables) {
        tables->totals = exam->history.totals;
        tables->pages.store.disk = disk;
        tables->pages.store.is_rebuilt = exam->is_rebuilt;
    }
    return true;
}

void examine_again(struct volume_disk *disk, const struct superblock *published, uint64_t committed,
                   const struct damage_listener *listener)
{
    struct copies copies;
    struct exam exam = {.superblock = *published};
    read_copies(disk, &copies);
    judge_files(disk, &copies, &exam, listener);
    if (log_replay(disk, published, committed, NULL, listener, &exam.history, &(struct error){0}) &&
        (exam.history.missing || exam.history.transaction < committed))
        damage_tell(listener, DAMAGE_MENDABLE,
                    "the log is damaged in both copies; stop the server in good order, which "
                    "empties it, since a crash now would lose flushed writes");
    exam.history.transaction = UINT64_MAX; /* Commits have gone on. */
    if (judge_label(&copies.of[FILE_DATA][0], &exam) != LABEL_SOUND)
        damage_tell(listener, DAMAGE_MENDABLE, "data: the label in its first block is damaged");
}
