/* A seeded campaign of damage to the files of a volume in memory, after a clean stop and after a
 * kill.
 */
#include "tests/support/volume_probe.h"

/* The runs lie under the root, under a page of level 1, and under one of level 2. The blocks after
 * them have one content, which has a second copy. */
enum { RUNS = 6, RUN_BLOCKS = 16, SPREAD_BLOCKS = RUNS * RUN_BLOCKS, BLOCKS = SPREAD_BLOCKS + 260 };
enum { COMMON_CONTENTS = 12, MUCH_SHARED = 99, SPARE_ADDRESS = 3000, SNAPSHOTS = 4 };

static const uint64_t run_leaves[RUNS] = {0, 2, 20, 21, 600, 8000};
static const struct volume_shape shape = {7, 8002 * (uint64_t)PAGE_WORDS, 1000, 1100};

static uint64_t address_of(size_t block)
{
    return block < SPREAD_BLOCKS
               ? run_leaves[block / RUN_BLOCKS] * PAGE_WORDS + 500 + block % RUN_BLOCKS
               : 2000 + block;
}

struct campaign {
    struct memory_disk *disk;
    struct memory_disk *earlier[SNAPSHOTS];
    bool was_killed;
    uint64_t contents[BLOCKS], seed;
};

static void use(struct campaign *campaign, struct volume *volume, int writes)
{
    for (uint64_t *seed = &campaign->seed; writes > 0; writes--) {
        size_t block = draw(seed, SPREAD_BLOCKS);
        campaign->contents[block] = draw(seed, draw(seed, 3) ? GARBLED : COMMON_CONTENTS);
        require(write_content(volume, address_of(block), 1, campaign->contents[block]) == 0);
        if (draw(seed, 3) == 0 || writes == 1)
            require(volume_flush(volume) == 0);
    }
}

static struct memory_disk *snapshot(const struct memory_disk *disk,
                                    const struct volume_status *status)
{
    struct memory_disk *copy = memory_disk_copy(disk);
    copy->disk.witness = status->witness;
    return copy;
}

/* The older versions are from an earlier time of use, from before the last checkpoint, from after
 * it, and from the commit before the last. */
static struct campaign *campaign_create(uint64_t seed, bool was_killed)
{
    static struct volume_status status;
    struct campaign *campaign = keep(calloc(1, sizeof *campaign), free);
    struct memory_disk *disk = memory_disk_create(shape, seed);
    *campaign = (struct campaign){.was_killed = was_killed, .seed = seed};
    struct volume *volume = opened(disk, (struct volume_settings){.scheme = VOLUME_INLINE});
    volume_share_status(volume, &status);
    require(write_content(volume, address_of(SPREAD_BLOCKS), BLOCKS - SPREAD_BLOCKS, MUCH_SHARED) ==
            0);
    for (size_t block = SPREAD_BLOCKS; block < BLOCKS; block++)
        campaign->contents[block] = MUCH_SHARED;
    use(campaign, volume, 60);
    require(volume_close(volume) == 0);
    campaign->earlier[0] = snapshot(disk, &status);

    volume = opened(disk, (struct volume_settings){seed % 2 ? VOLUME_OFFLINE : VOLUME_INLINE,
                                                   .log_bytes = KIB});
    volume_share_status(volume, &status);
    for (size_t at = 1; at < SNAPSHOTS; at++) {
        use(campaign, volume, 30);
        campaign->earlier[at] = snapshot(disk, &status);
        require(at > 1 || volume_checkpoint_some(volume));
        while (at == 1 && volume_checkpoint_some(volume))
            continue;
    }
    use(campaign, volume, 1);
    campaign->disk = was_killed ? snapshot(disk, &status) : NULL;
    require(volume_close(volume) == 0);
    campaign->disk = was_killed ? campaign->disk : snapshot(disk, &status);
    memory_disk_destroy(disk);
    return campaign;
}

static void campaign_end(struct campaign *campaign)
{
    memory_disk_destroy(campaign->disk);
    for (size_t at = 0; at < SNAPSHOTS; at++)
        memory_disk_destroy(campaign->earlier[at]);
}

enum harm {
    ZEROS,
    NOISE,
    ONE_BIT,
    OLDER_PAGE,
    OTHER_PAGE,
    TRUNCATION,
    PAGE_HARMS,
    OLDER_FILE = PAGE_HARMS
};

/* Returns whether the page differs from what it was. */
static bool damage(struct campaign *campaign, struct memory_disk *disk, enum volume_file file,
                   uint64_t page, enum harm harm)
{
    uint64_t *seed = &campaign->seed;
    const struct memory_disk *earlier = campaign->earlier[draw(seed, SNAPSHOTS)];
    uint8_t before[VOLUME_BLOCK], bytes[VOLUME_BLOCK] = {0};
    memory_disk_get_page(disk, file, page, before);
    for (size_t at = 0; harm == NOISE && at < sizeof bytes; at++)
        bytes[at] = (uint8_t)draw(seed, 256);
    if (harm == ONE_BIT) {
        memcpy(bytes, before, sizeof bytes);
        uint64_t bit = draw(seed, 8 * sizeof bytes);
        bytes[bit / 8] ^= (uint8_t)(1U << bit % 8);
    }
    if (harm == OLDER_PAGE)
        memory_disk_get_page(earlier, file, page, bytes);
    if (harm == OTHER_PAGE)
        memory_disk_get_page(disk, file,
                             draw(seed, min_u64(page + 8, memory_disk_pages(campaign->disk, file))),
                             bytes);
    if (harm == TRUNCATION)
        memory_disk_cut_file(disk, file, page);
    else if (harm == OLDER_FILE)
        memory_disk_put_file(disk, file, earlier);
    else
        memory_disk_put_page(disk, file, page, bytes);
    return memcmp(before, bytes, sizeof bytes) != 0;
}

/* What became of a damaged volume. */
struct result_of_damage {
    bool was_seen, was_served, was_doubtful;
    bool was_unreadable[BLOCKS]; /* Before or after the repair. */
    size_t unreadable;
    bool lost[BLOCKS]; /* After the repair. */
};

#define expect(condition, story) ((condition) ? (void)0 : ck_abort_msg("%s: %s", story, #condition))

/* A copy that trusts the holes must get the same as one that reads every block. */
static void read_all(const struct campaign *campaign, struct volume *volume,
                     const struct heard *checked, struct result_of_damage *result,
                     const char *story)
{
    for (size_t block = 0; block < BLOCKS; block += block < SPREAD_BLOCKS ? 1 : 37) {
        uint64_t content = read_content(volume, address_of(block)), bytes = VOLUME_BLOCK;
        bool is_data;
        expect(content == campaign->contents[block] || content == UNREADABLE, story);
        expect(content != UNREADABLE || heard_of(checked, DAMAGE_LOST, address_of(block)), story);
        expect(volume_extent(volume, offset_of(address_of(block)), &bytes, &is_data) == 0, story);
        expect(is_data || content == 0, story);
        result->unreadable += content == UNREADABLE && !result->was_unreadable[block];
        result->was_unreadable[block] |= content == UNREADABLE;
    }
}

/* New writes must not harm what is there. A refusal must come before any write. */
static void serve(const struct campaign *campaign, const struct memory_disk *damaged,
                  const struct heard *checked, struct result_of_damage *result, const char *story)
{
    for (enum volume_access access = VOLUME_WRITE; access <= VOLUME_READ; access++) {
        struct memory_disk *disk = memory_disk_copy(damaged);
        struct volume *volume =
            volume_open(&disk->disk, &(struct volume_settings){VOLUME_INLINE, .access = access},
                        &(struct error){0});
        bool writes = volume && access == VOLUME_WRITE;
        for (uint64_t at = 0; writes && at < 12; at++)
            write_content(volume, SPARE_ADDRESS + at, 1, 1 + 5 * at);
        if (volume)
            read_all(campaign, volume, checked, result, story);
        result->was_served |= volume_close(volume) == 0 && writes;
        expect(writes || disk->changes == 0, story);
        expect(writes || access == VOLUME_READ || result->was_seen, story);
        memory_disk_destroy(disk);
    }
}

static void repair(const struct campaign *campaign, struct memory_disk *disk,
                   struct result_of_damage *result, const char *story)
{
    struct heard losses = {0};
    struct repair_result repaired;
    struct error error = {0};
    if (!volume_repair(&disk->disk, &(struct repair_request){.losses = listener_of(&losses)},
                       &repaired, &error))
        ck_abort_msg("%s: %s", story, error.message);
    const char *fault = first_fault_at_rest(disk);
    if (fault)
        ck_abort_msg("%s: after the repair, %s", story, fault);
    struct volume *volume = opened(disk, (struct volume_settings){0});
    result->was_doubtful = repaired.doubtful_blocks > 0;
    for (size_t block = 0; block < BLOCKS; block += block < SPREAD_BLOCKS ? 1 : 37) {
        uint64_t address = address_of(block), content = read_content(volume, address);
        result->lost[block] = content == UNREADABLE;
        expect(result->lost[block] == heard_of(&losses, DAMAGE_LOST, address), story);
        expect(result->lost[block] || content == campaign->contents[block] ||
                   (content != GARBLED && heard_of(&losses, DAMAGE_DOUBTFUL, address)),
               story);
        result->unreadable += result->lost[block] && !result->was_unreadable[block];
        result->was_unreadable[block] |= result->lost[block];
    }
    expect(volume_close(volume) == 0, story);
    heard_release(&losses);
}

/* Asserts that nothing is wrong in silence, and destroys the disk. */
static struct result_of_damage endure(const struct campaign *campaign, struct memory_disk *disk,
                                      const char *story)
{
    struct result_of_damage result = {0};
    struct heard checked = {0};
    expect(check_at_rest(disk, &checked), story);
    result.was_seen = checked.faults > 0;
    serve(campaign, disk, &checked, &result, story);
    repair(campaign, disk, &result, story);
    heard_release(&checked);
    memory_disk_destroy(disk);
    return result;
}

static bool data_had(const struct campaign *campaign, uint64_t first_page, uint64_t end_page,
                     uint64_t content)
{
    uint64_t words[VOLUME_BLOCK / sizeof(uint64_t)];
    for (uint64_t page = first_page; page < end_page; page++) {
        memory_disk_get_page(campaign->disk, FILE_DATA, page, (uint8_t *)words);
        if (words[0] == content)
            return true;
    }
    return false;
}

static void damage_one_page(struct campaign *campaign, enum volume_file file, uint64_t page,
                            enum harm harm)
{
    static const uint8_t zeros[VOLUME_BLOCK];
    char story[64];
    uint8_t before[VOLUME_BLOCK];
    snprintf(story, sizeof story, "harm %d to page %d of %s", harm, (int)page, name_of_file(file));
    struct memory_disk *disk = memory_disk_copy(campaign->disk);
    memory_disk_get_page(disk, file, page, before);
    bool differs = damage(campaign, disk, file, page, harm);
    struct result_of_damage result = endure(campaign, disk, story);

    bool is_cut = harm == TRUNCATION;
    for (size_t block = 0; block < BLOCKS; block++)
        expect(!result.was_unreadable[block] ||
                   (file == FILE_DATA && (is_cut || block < SPREAD_BLOCKS) &&
                    data_had(campaign, page,
                             is_cut ? memory_disk_pages(campaign->disk, file) : page + 1,
                             campaign->contents[block])),
               story);
    expect(!result.was_doubtful, story);
    expect(result.was_served || (file == FILE_DATA && is_cut && page == 0), story);
    bool is_in_use = file != FILE_DATA && memcmp(before, zeros, sizeof before) != 0 &&
                     (page < 2 || (file != FILE_LOG && file != FILE_LOG_MIRROR));
    expect(result.was_seen || !differs || !is_in_use || campaign->was_killed, story);
}

/* Takes one in `every` of the pages and harms. */
static void damage_each_page(uint64_t seed, bool was_killed, uint64_t every)
{
    struct campaign *campaign = campaign_create(seed, was_killed);
    uint64_t turn = seed, trials = 0;
    for (enum volume_file file = 0; file < VOLUME_FILES; file++)
        for (uint64_t page = 0; page < memory_disk_pages(campaign->disk, file); page++)
            for (enum harm harm = 0; harm < PAGE_HARMS; harm++)
                if (turn++ % every == 0 && ++trials)
                    damage_one_page(campaign, file, page, harm);
    ck_assert_uint_gt(trials * every, 2000);
    campaign_end(campaign);
}

TEST_EACH(one_damaged_page_loses_at_most_its_own_block, 2)
{
    damage_each_page((uint64_t)_i, _i, 23);
}

TEST_NEEDING(whichever_page_that_is, 4, NEEDS_MINUTES)
{
    damage_each_page(10 + (uint64_t)_i / 2, _i % 2, 1);
}

/* An older file may be mended from the others, or be refused until a repair. */
TEST_EACH(an_older_copy_of_a_file_loses_nothing_of_the_others, 2)
{
    struct campaign *campaign = campaign_create(3, _i);
    for (enum volume_file file = 0; file <= FILE_INDEX; file++) {
        for (size_t age = 0; age < SNAPSHOTS; age++) {
            const char *story = format("copy %zu of %s", age, name_of_file(file));
            struct memory_disk *disk = memory_disk_copy(campaign->disk);
            memory_disk_put_file(disk, file, campaign->earlier[age]);
            struct result_of_damage result = endure(campaign, disk, story);
            expect(!result.was_doubtful && (file == FILE_DATA || result.unreadable == 0), story);
            expect(result.was_seen || (campaign->was_killed && age > 1), story);
            expect(!result.was_served || file == FILE_INDEX || age > 0, story);
        }
    }
    campaign_end(campaign);
}

/* Most damage falls on the first pages, which are in use, and half of it on both copies at once.
 * The status is spared in a trial that harms both logs: with all three gone, nothing on the disk
 * says that the last commits were made. */
static void damage_several(uint64_t seed, int trials)
{
    struct campaign *campaign = campaign_create(seed, seed % 2);
    uint64_t *draws = &campaign->seed;
    int lossless = 0, doubtful = 0;
    for (int trial = 0; trial < trials; trial++) {
        struct memory_disk *disk = memory_disk_copy(campaign->disk);
        char story[512] = "", *end = story;
        unsigned harmed = 0;
        for (uint64_t left = 2 + draw(draws, 5); left > 0; left--) {
            enum volume_file file = (enum volume_file)draw(draws, FILE_INDEX + 1);
            uint64_t page =
                draw(draws, draw(draws, 2) ? 40 : memory_disk_pages(campaign->disk, file));
            bool takes_both = (file == FILE_METADATA || file == FILE_LOG) && draw(draws, 2);
            for (enum volume_file copy = file; copy <= file + takes_both; copy++) {
                enum harm harm = (enum harm)draw(draws, PAGE_HARMS + 1);
                damage(campaign, disk, copy, page, harm);
                end += sprintf(end, "%s %d harm %d; ", name_of_file(copy), (int)page, harm);
                harmed |= 1U << copy;
            }
        }
        if ((harmed >> FILE_LOG & 3) != 3 && draw(draws, 4) == 0)
            disk->disk.witness = campaign->earlier[draw(draws, SNAPSHOTS)]->disk.witness;
        struct result_of_damage result = endure(campaign, disk, story);
        lossless += result.unreadable == 0 && !result.was_doubtful;
        doubtful += result.was_doubtful;
    }
    ck_assert_msg(lossless > trials / 4 && lossless < trials && doubtful < trials / 4,
                  "%d lost nothing, and %d were doubtful", lossless, doubtful);
    campaign_end(campaign);
}

TEST_EACH(much_damage_is_never_silent_and_can_be_repaired, 2)
{
    damage_several((uint64_t)_i, 60);
}

TEST_NEEDING(two_thousand_times_over, 4, NEEDS_MINUTES)
{
    damage_several(20 + (uint64_t)_i, 500);
}
