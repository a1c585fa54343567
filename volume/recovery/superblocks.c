#include "volume/recovery/superblocks.h"

void read_copies(struct volume_disk *disk, struct copies *copies)
{
    *copies = (struct copies){0};
    for (enum volume_file file = 0; file < VOLUME_FILES; file++) {
        size_t pages = file == FILE_INDEX ? 0 : file == FILE_DATA ? 1 : SUPERBLOCK_PAGES;
        for (struct copy *copy = copies->of[file]; copy < copies->of[file] + pages; copy++)
            copy->state = superblock_read(disk, file, (uint64_t)(copy - copies->of[file]),
                                          &copy->superblock, NULL);
    }
}

uint64_t elect_id(const struct volume_disk *disk, const struct copies *copies)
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

const struct superblock *newest_in(const struct copies *copies, uint64_t id, enum volume_file first,
                                   enum volume_file last)
{
    const struct superblock *newest = NULL;
    for (enum volume_file file = first; file <= last; file++)
        for (const struct copy *copy = copies->of[file]; copy < copies->of[file] + 2; copy++)
            if (copy->state == SUPERBLOCK_SOUND && id_in(copy) == id &&
                (!newest || copy->superblock.generation > newest->generation))
                newest = &copy->superblock;
    return newest;
}

bool is_too_new(const struct copies *copies)
{
    for (enum volume_file file = 0; file < VOLUME_FILES; file++)
        if (copies->of[file][0].state == SUPERBLOCK_TOO_NEW ||
            copies->of[file][1].state == SUPERBLOCK_TOO_NEW)
            return true;
    return false;
}

/* The label says which time of use last wrote the data. A file from a later one is right if it is
 * the data that is out of date, so only all the others together outvote it. */
const struct superblock *choose_superblock(const struct copies *copies, uint64_t id)
{
    const struct superblock *newest = newest_in(copies, id, FILE_METADATA, FILE_LOG_MIRROR),
                            *label = newest_in(copies, id, FILE_DATA, FILE_DATA), *labelled = NULL;
    size_t votes = 0;
    for (enum volume_file file = FILE_METADATA; label && file <= FILE_LOG_MIRROR; file++) {
        const struct superblock *own = newest_in(copies, id, file, file);
        if (own && own->salt == label->salt) {
            labelled = labelled && labelled->generation > own->generation ? labelled : own;
            votes++;
        }
    }
    if (!labelled)
        return newest;
    bool may_be_later =
        newest->generation > labelled->generation && newest->opened > label->transaction;
    return !may_be_later || votes >= 3 ? labelled : newest;
}

/* A crash while the volume was being opened leaves such a superblock in some files. */
static bool is_of_opening(const struct superblock *superblock)
{
    return superblock->transaction == superblock->opened && !superblock->is_closed;
}

/* Returns what is wrong with the file as a whole, or NULL. */
static const char *origin_of(const struct copies *copies, enum volume_file file,
                             const struct superblock *chosen)
{
    const struct superblock *own = newest_in(copies, chosen->totals.shape.id, file, file);
    if (copies->of[file][0].state != SUPERBLOCK_SOUND ||
        copies->of[file][1].state != SUPERBLOCK_SOUND)
        return NULL;
    if (!own)
        return "belongs to another volume";
    if (own->generation + 2 <= chosen->generation)
        return "is an older copy than the volume's other files";
    return own->generation >= chosen->generation && own->salt != chosen->salt && !is_of_opening(own)
               ? "is from another copy of this volume, or from a later time than the other files"
               : NULL;
}

/* A crash may have kept the chosen superblock from some files, unless the label has it too. It may
 * also have left the superblock of an opening that never ended. */
static bool is_left_by_crash(const struct copies *copies, const struct superblock *found,
                             const struct superblock *chosen)
{
    const struct superblock *label = &copies->of[FILE_DATA][0].superblock;
    bool is_published = label->generation == chosen->generation && label->salt == chosen->salt;
    return found->generation == chosen->generation + 1
               ? is_of_opening(found)
               : !is_published &&
                     (found->generation + 2 == chosen->generation ||
                      (found->generation == chosen->generation && is_of_opening(found)));
}

bool judge_superblocks(const struct copies *copies, enum volume_file file,
                       const struct superblock *chosen, const struct damage_listener *listener)
{
    const char *origin = origin_of(copies, file, chosen);
    if (origin) {
        damage_tell(listener, DAMAGE_STOPS_WRITES, "%s %s", name_of_file(file), origin);
        return false;
    }
    bool is_level = true;
    for (uint64_t age = 0; age < SUPERBLOCK_PAGES; age++) {
        uint64_t page = (chosen->generation - age) % SUPERBLOCK_PAGES;
        const struct copy *copy = &copies->of[file][page];
        bool is_ours = copy->state == SUPERBLOCK_SOUND && id_in(copy) == chosen->totals.shape.id;
        if (is_ours && copy->superblock.generation == chosen->generation - age &&
            (age > 0 || copy->superblock.salt == chosen->salt))
            continue;
        is_level = false;
        if (!is_ours || !is_left_by_crash(copies, &copy->superblock, chosen)) {
            damage_tell(listener, DAMAGE_MENDABLE,
                        "%s: the superblock at byte %ju is damaged, but other copies are good",
                        name_of_file(file), (uintmax_t)offset_of(page));
            break;
        }
    }
    return is_level;
}
