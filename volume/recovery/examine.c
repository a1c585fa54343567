#include "volume/recovery/examine.h"

#include <stdlib.h>

#define MAY_BE_OLD ", so some addresses may have older data than was last flushed"

struct copy {
    enum superblock_state state;
    struct superblock superblock;
};

/* The label is the first of FILE_DATA's. */
struct copies {
    struct copy of[VOLUME_FILES][SUPERBLOCK_PAGES];
};

static void read_copies(struct volume_disk *disk, struct copies *copies)
{
    *copies = (struct copies){0};
    for (enum volume_file file = 0; file < VOLUME_FILES; file++) {
        size_t pages = file == FILE_INDEX ? 0 : file == FILE_DATA ? 1 : SUPERBLOCK_PAGES;
        for (struct copy *copy = copies->of[file]; copy < copies->of[file] + pages; copy++)
            copy->state = superblock_read(disk, file, (uint64_t)(copy - copies->of[file]),
                                          &copy->superblock, NULL);
    }
}

static uint64_t id_in(const struct copy *copy)
{
    return copy->superblock.totals.shape.id;
}

/* Returns the id that most copies have. */
static uint64_t elect_id(const struct volume_disk *disk, const struct copies *copies)
{
    uint64_t elected = disk->described.id;
    size_t most = 0, count = (size_t)VOLUME_FILES * SUPERBLOCK_PAGES;
    for (size_t one = 0; one < count; one++) {
        const struct copy *candidate = &copies->of[one / 2][one % 2];
        size_t votes = id_in(candidate) == disk->described.id;
        for (size_t other = 0; other < count; other++)
            votes += id_in(&copies->of[other / 2][other % 2]) == id_in(candidate);
        if (candidate->state != SUPERBLOCK_DAMAGED && votes > most) {
            most = votes;
            elected = id_in(candidate);
        }
    }
    return elected;
}

/* Returns the volume's newest superblock in these files, or NULL. */
static const struct superblock *newest_in(const struct copies *copies, uint64_t id,
                                          enum volume_file first, enum volume_file last)
{
    const struct superblock *newest = NULL;
    for (enum volume_file file = first; file <= last; file++)
        for (const struct copy *copy = copies->of[file]; copy < copies->of[file] + 2; copy++)
            if (copy->state == SUPERBLOCK_SOUND && id_in(copy) == id &&
                (!newest || copy->superblock.generation > newest->generation))
                newest = &copy->superblock;
    return newest;
}

/* A crash may have kept the newest superblock from some files, unless the label has it too. */
static bool judge_superblocks(const struct copies *copies, enum volume_file file,
                              const struct superblock *newest, bool is_published,
                              const struct damage_listener *listener)
{
    const struct copy *pair = copies->of[file];
    const char *name = name_of_file(file);
    bool are_sound = pair[0].state == SUPERBLOCK_SOUND && pair[1].state == SUPERBLOCK_SOUND;
    uint64_t id = newest->totals.shape.id, generation = newest->generation;
    if (are_sound && id_in(&pair[0]) != id && id_in(&pair[1]) != id) {
        damage_tell(listener, DAMAGE_STOPS_WRITES, "%s belongs to another volume", name);
        return false;
    }
    if (are_sound &&
        max_u64(pair[0].superblock.generation, pair[1].superblock.generation) + 2 <= generation) {
        damage_tell(listener, DAMAGE_STOPS_WRITES,
                    "%s is an older copy than the volume's other files", name);
        return false;
    }
    bool is_level = true;
    for (uint64_t age = 0; age < SUPERBLOCK_PAGES; age++) {
        uint64_t page = (generation - age) % SUPERBLOCK_PAGES;
        const struct copy *copy = &pair[page];
        bool is_ours = copy->state == SUPERBLOCK_SOUND && id_in(copy) == id;
        if (is_ours && copy->superblock.generation == generation - age)
            continue;
        is_level = false;
        if (!is_ours || is_published || copy->superblock.generation + 2 != generation) {
            damage_tell(listener, DAMAGE_MENDABLE,
                        "%s: the superblock at byte %ju is damaged, but other copies are good",
                        name, (uintmax_t)offset_of(page));
            break;
        }
    }
    return is_level;
}

static void judge_files(struct volume_disk *disk, const struct copies *copies, struct exam *exam,
                        const struct damage_listener *listener)
{
    const struct superblock *newest = &exam->superblock;
    bool is_published = copies->of[FILE_DATA][0].superblock.generation == newest->generation;
    for (enum volume_file file = FILE_METADATA; file <= FILE_INDEX; file++) {
        uint64_t size = disk->size(disk, file);
        uint64_t pages = file == FILE_INDEX             ? newest->totals.index_pages
                         : file <= FILE_METADATA_MIRROR ? newest->totals.slots
                                                        : SUPERBLOCK_PAGES;
        bool is_cut = size < offset_of(pages);
        if (is_cut)
            damage_tell(listener, DAMAGE_MENDABLE, "%s is %s, but %s", name_of_file(file),
                        size ? "cut short" : "empty or missing",
                        file == FILE_INDEX ? "can be rebuilt" : "has a second copy");
        bool differs =
            file != FILE_INDEX &&
            (size == 0 || !judge_superblocks(copies, file, newest, is_published, listener));
        exam->superblocks_differ |= differs;
        exam->index_is_damaged |= file == FILE_INDEX && is_cut;
        exam->metadata_is_cut |=
            file <= FILE_METADATA_MIRROR &&
            (is_cut || !newest_in(copies, newest->totals.shape.id, file, file));
    }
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

static bool read_format_1(struct volume_disk *disk, struct exam *exam, struct tables *tables,
                          const struct damage_listener *listener, struct error *error)
{
    struct format1 *old = format1_open(disk, exam->superblock.totals.shape, &exam->history, error);
    if (old && tables) {
        format1_audit(old, exam->history.totals.logical_blocks, listener);
        tables->format1 = old;
    } else {
        format1_close(old);
    }
    return old != NULL;
}

static bool is_too_new(const struct copies *copies)
{
    for (enum volume_file file = 0; file < VOLUME_FILES; file++)
        if (copies->of[file][0].state == SUPERBLOCK_TOO_NEW ||
            copies->of[file][1].state == SUPERBLOCK_TOO_NEW)
            return true;
    return false;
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
static bool read_state(struct volume_disk *disk, const struct copies *copies, struct exam *exam,
                       struct tables *tables, const struct damage_listener *listener,
                       struct error *error)
{
    uint64_t id = elect_id(disk, copies);
    const struct copy *label = &copies->of[FILE_DATA][0];
    const struct superblock *newest = newest_in(copies, id, FILE_METADATA, FILE_LOG_MIRROR),
                            *rebuilt = newest_in(copies, id, FILE_REBUILT, FILE_REBUILT),
                            *highest = newest_in(copies, id, FILE_DATA, FILE_REBUILT);
    exam->highest_generation = highest ? highest->generation : 0;
    exam->is_format_1 =
        !newest &&
        (label->state == SUPERBLOCK_FORMAT_1 ||
         (label->state == SUPERBLOCK_DAMAGED && !rebuilt && disk->described_version == 1));
    exam->is_rebuilt =
        rebuilt && !exam->is_format_1 && (!newest || rebuilt->generation >= newest->generation);
    if (exam->is_format_1) {
        bool has_label = label->state == SUPERBLOCK_FORMAT_1 &&
                         (!disk->described.blocks || disk->described.id == id_in(label));
        exam->superblock.totals.shape =
            has_label ? label->superblock.totals.shape : disk->described;
        read_format_1(disk, exam, tables, listener, error);
    } else if (exam->is_rebuilt) {
        exam->superblock = *rebuilt;
        exam->history = (struct log_history){rebuilt->transaction, .totals = rebuilt->totals};
    } else if (newest) {
        exam->superblock = *newest;
        judge_files(disk, copies, exam, listener);
        log_replay(disk, newest, UINT64_MAX, tables ? &tables->pages.store.redo : NULL, listener,
                   &exam->history, error);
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
