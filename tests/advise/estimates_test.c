/* The parts from which a scan's estimates are made, against references that see all the data. */
#include "tests/support/inputs.h"

#include "advise/census/file_survey.h"
#include "advise/census/listing.h"
#include "advise/census/unread.h"
#include "advise/systems/holding.h"
#include "capture/digest.h"
#include "capture/scan/extent_union.h"
#include "capture/scan/units.h"

#include <gsl/gsl_randist.h>

enum { UNITS = 20000, SEEDS = 40 };

/* The share of the data whose contents have 1, 2, 5 and 40 copies, each under a key of its own. */
static const double mixes[][4] = {
    {1, 0, 0, 0}, {0, 1, 0, 0}, {0.3, 0.2, 0.5, 0}, {0.5, 0.1, 0.1, 0.3}};
static const unsigned copies[] = {1, 2, 5, 40};

static struct estimate estimate_from_a_share(const double *mix, double share, gsl_rng *random)
{
    static struct census census;
    struct sightings sightings = {0};
    double seen = 0;
    census.read = (struct read_counts){.listed_blocks = UNITS};
    census.read_share = share;
    for (size_t kind = 0; kind < COUNT_OF(copies); kind++) {
        for (int content = 0; content < lround(mix[kind] * UNITS / copies[kind]); content++) {
            uint32_t folds = 0;
            for (unsigned read = gsl_ran_binomial(random, share, copies[kind]); read > 0; read--) {
                size_t fold = gsl_rng_uniform_int(random, FOLDS);
                folds |= 1U << fold;
                census.read.folds[fold].taken_blocks++;
                census.read.units++;
            }
            sightings_add(&sightings, folds, 1);
            seen += folds != 0;
        }
    }
    struct estimate multiple = distinct_in_all(&sightings, &census);
    return (struct estimate){multiple.low * seen / UNITS, multiple.likely * seen / UNITS,
                             multiple.high * seen / UNITS};
}

/* 40 draws of a 95% interval miss over 6 times once in 300. Scaling up what was seen would be off
 * by 45 points for the second mix. */
TEST_EACH(a_tenth_estimates_duplicates_at_other_offsets, COUNT_OF(mixes))
{
    gsl_rng *random = seeded(_i + 1);
    double truth = 0, error = 0, width = 0, half_width = 0;
    int misses = 0;
    for (size_t kind = 0; kind < COUNT_OF(copies); kind++)
        truth += mixes[_i][kind] / copies[kind];
    for (int seed = 0; seed < SEEDS; seed++) {
        struct estimate tenth = estimate_from_a_share(mixes[_i], 0.1, random),
                        half = estimate_from_a_share(mixes[_i], 0.5, random);
        require(tenth.low <= tenth.likely && tenth.likely <= tenth.high);
        misses += truth < tenth.low || truth > tenth.high;
        error += fabs(tenth.likely - truth) / SEEDS;
        width += (tenth.high - tenth.low) / SEEDS;
        half_width += (half.high - half.low) / SEEDS;
    }
    ck_assert_int_le(misses, 6);
    ck_assert_double_lt(error, 0.06);

    ck_assert_double_lt(width, 0.25);
    ck_assert_double_lt(half_width, width / 3);
}

/* A tenth sees one in twelve of the 320 contents with five copies twice or more, but often none of
 * them three times. Those few counts must not pass for proof that all the copies come in pairs. */
TEST(the_interval_holds_for_a_few_contents_with_several_copies)
{
    static const double mix[] = {0.92, 0, 0.08, 0};
    gsl_rng *random = seeded(1);
    int misses = 0;
    for (int seed = 0; seed < 5 * SEEDS; seed++) {
        struct estimate tenth = estimate_from_a_share(mix, 0.1, random);
        misses += tenth.low > 0.92 + 0.08 / 5 || tenth.high < 0.92 + 0.08 / 5;
    }
    ck_assert_int_le(misses, 15);
}

static struct estimate never_seen_with(double mass_in_pairs, double units, double share)
{
    struct sighting_row rows[SIGHTING_ROWS];
    for (size_t row = 0; row < SIGHTING_ROWS; row++)
        rows[row] = (struct sighting_row){row == 0   ? 1 - mass_in_pairs
                                          : row == 1 ? mass_in_pairs
                                                     : 0,
                                          least_folds_in_row(row) / units};
    return never_seen(rows, share);
}

/* Every content has two keys, and half of the keys are read. So a quarter of the contents are seen
 * twice, one in 32 of them in the same fold, and a quarter never. */
TEST(counts_without_noise_give_the_unseen_contents_exactly)
{
    double in_pairs = 2 * 0.25 * 31 / 32, mass = 0.5 + 0.25 / 32 + in_pairs;
    struct estimate unseen = never_seen_with(in_pairs / mass, 1e9, 0.5);
    assert_near(unseen.low, 0.25 / mass, 0.001);
    assert_near(unseen.likely, 0.25 / mass, 0.001);
    assert_near(unseen.high, 0.25 / mass, 0.001);
}

/* A Poisson count of 0 allows a mean of 2.08 at the interval's end. Each such pair stands for
 * 1 / share^2 duplicates. Contents with hundreds of copies could hide about twice as many. */
TEST(with_no_duplicate_seen_none_is_promised_and_a_few_are_allowed)
{
    for (int thousandths = 94; thousandths < 107; thousandths++) {
        double share = thousandths / 1000.0, in_pairs = 2.08 / share / share;
        struct estimate unseen = never_seen_with(0, 2000, share);
        assert_near(unseen.likely, 1 / share - 1, 1e-12);
        assert_near(unseen.high, 1 / share - 1, 1e-12);
        ck_assert_double_gt((unseen.high - unseen.low) * 2000, in_pairs);
        ck_assert_double_lt((unseen.high - unseen.low) * 2000, 3 * in_pairs);
    }
}

/* Even counts that no mix explains well give an estimate between all old and all new. */
TEST(any_counts_give_an_ordered_estimate)
{
    gsl_rng *random = seeded(1);
    for (int trial = 0; trial < 60; trial++) {
        struct sighting_row rows[SIGHTING_ROWS];
        double left = 1, share = pow(10, -5 * gsl_rng_uniform_pos(random));
        for (size_t row = 0; row < SIGHTING_ROWS; row++) {
            double part = gsl_rng_uniform_int(random, 3) ? gsl_rng_uniform(random) : 0;
            rows[row] = (struct sighting_row){left * (row + 1 < SIGHTING_ROWS ? part : 1),
                                              pow(10, -6 * gsl_rng_uniform(random))};
            left -= rows[row].mass;
        }
        struct estimate unseen = never_seen(rows, share);
        require(0 <= unseen.low && unseen.low <= unseen.likely && unseen.likely <= unseen.high &&
                unseen.high <= 1.000001 * (1 / share - 1));
    }
}

/* Half of the units shrink to nothing, so the standard error of a tenth is sqrt(0.9 / 4 / 2000). */
TEST(the_margin_of_a_plain_sum_is_that_of_a_sample_without_replacement)
{
    static struct census census = {.read_share = 0.1};
    gsl_rng *random = seeded(1);
    double mean = 0;
    for (int seed = 0; seed < SEEDS; seed++) {
        double sums[FOLDS] = {0};
        census.read = (struct read_counts){UNITS, .units = 2000};
        for (int unit = 0; unit < 2000; unit++) {
            size_t fold = gsl_rng_uniform_int(random, FOLDS);
            census.read.folds[fold].taken_blocks++;
            sums[fold] += (double)gsl_rng_uniform_int(random, 2);
        }
        mean += margin_of_sum(sums, &census) / SEEDS;
    }
    assert_near(mean, 2.04 * sqrt(0.9 / 4 / 2000), 0.04);
}

static struct unit_plan *plan_for(uint64_t data_bytes, uint64_t file_bytes, uint32_t files)
{
    struct inventory *inventory = keep(calloc(1, sizeof *inventory), free);
    struct unit_plan *plan = keep(calloc(1, sizeof *plan), free);
    inventory->bytes = data_bytes;
    inventory->files_of_size[size_bucket(file_bytes)] = files;
    unit_plan_for(plan, inventory, 1);
    return plan;
}

TEST(units_grow_with_the_data_and_keep_copies_together)
{
    ck_assert_uint_eq(plan_for(5 * GIB, 1, 1)->unit_bytes, 128 * KIB);
    ck_assert_uint_eq(plan_for(32 * GIB, 1, 1)->unit_bytes, MIB);
    ck_assert_uint_eq(plan_for(20 * TIB, 1, 1)->unit_bytes, 4 * MIB);
    const struct unit_plan *few = plan_for(5 * GIB, MIB, 4), *many = plan_for(5 * GIB, MIB, 5000);
    ck_assert_uint_eq(unit_salt_of(few, "a/x", MIB), unit_salt_of(few, "b/y", MIB));
    ck_assert_uint_ne(unit_salt_of(few, "a/x", MIB), unit_salt_of(few, "a/x", MIB + 1));
    ck_assert_uint_eq(unit_salt_of(few, "a/x", GIB), unit_salt_of(few, "b/y", GIB + MIB));
    ck_assert_uint_ne(unit_salt_of(many, "a/x", MIB), unit_salt_of(many, "a/y", MIB));
    ck_assert_uint_eq(unit_salt_of(many, "a/x", MIB), unit_salt_of(many, "b/x", MIB));
}

/* In each run of eight blocks, the first is zeros, and the second alone compresses. */
TEST(sizes_from_a_sample_of_the_blocks_add_up_without_bias)
{
    enum { BLOCKS = 8, RUNS = 700 };
    struct size_cache *cache = keep(calloc(1, sizeof *cache), free);
    static uint32_t data[BLOCKS][MEASURED_BLOCK / 4];
    gsl_rng *random = seeded(1);
    double sums[2] = {0};
    for (size_t word = 0; word < 6 * COUNT_OF(*data); word++)
        data[2 + word / COUNT_OF(*data)][word % COUNT_OF(*data)] = (uint32_t)gsl_rng_get(random);
    for (uint32_t run = 1; run <= RUNS; run++) {
        struct fingerprint digests[2][BLOCKS];
        uint16_t sizes[2][BLOCKS];
        data[1][0] = run;
        digest_blocks(cache, (const uint8_t *)data, BLOCKS, digests[0], sizes[0]);
        digest_blocks_sparsely(cache, (const uint8_t *)data, BLOCKS, BLOCKS, digests[1], sizes[1]);
        require(memcmp(digests[0], digests[1], sizeof *digests) == 0 && sizes[1][0] == 0 &&
                sizes[1][1] == sizes[1][7]);
        for (size_t block = 0; block < BLOCKS; block++) {
            sums[0] += sizes[0][block];
            sums[1] += sizes[1][block];
        }
    }
    assert_near(sums[1], sums[0], 0.04);
}

/* Four records are alike, and the last stands for them all: it compresses to half. The first three
 * were counted before anything was known, at their full size. */
TEST(a_measured_record_corrects_the_estimates_before_it)
{
    enum { LARGEST = RECORD_CLASSES - 1, BLOCKS = LARGEST_RECORD_BLOCKS };
    struct error error = {0};
    struct census *census = census_create(1, 1, &error);
    census->estimates_sizes = true;
    census->sampling.strides[CODEC_ZSTD][LARGEST] = 4;
    census_enter_group(census, census_group(census, &(struct group){0}), &error);
    for (uint64_t address = 0; address < 4 * (uint64_t)BLOCKS; address++) {
        if (address == 3 * (uint64_t)BLOCKS + 1)
            census_note(census,
                        &(struct data_note){address - 1, 64 * KIB, 128 * KIB, CODEC_ZSTD, LARGEST},
                        &error);
        census_write(census, address,
                     &(block_brief){scramble(address + 1) << SIZE_BITS | MEASURED_BLOCK}, 1,
                     &error);
    }
    require(census_end_volume(census, 0, &error));
    for (enum system system = SYSTEM_ZFS_COMPRESSION; system <= SYSTEM_ZFS_DEDUP;
         system += SYSTEM_ZFS_DEDUP - SYSTEM_ZFS_COMPRESSION) {
        struct holding holding = holding_of(census, config_of("{}"),
                                            (struct setup){system, LARGEST, .codec = CODEC_ZSTD});
        assert_exactly(cost_of(&holding, 1, LIKELY).stored_bytes, 256 * KIB);
        /* The one error of 64 KiB stands for three others, so its variance counts 3 * 4 times. */
        assert_near(holding.size_error, sqrt(3 * 4) * 64 / 256, 1e-9);
    }
    census_destroy(census);
}

/* The errors are 0.6% for estimated sizes, and 1% times the share that was not read. */
TEST_EACH(packing_is_less_certain_for_a_share_than_for_all_the_data, 2)
{
    enum { BLOCKS = 64 };
    struct error error = {0};
    struct census *census = census_create(1, 1, &error);
    census->estimates_sizes = true;
    census_enter_group(census, census_group(census, &(struct group){0}), &error);
    for (uint64_t address = 0; address < BLOCKS; address++)
        census_write(census, address,
                     &(block_brief){scramble(address + 1) << SIZE_BITS | MEASURED_BLOCK}, 1,
                     &error);
    require(census_end_volume(census, 0, &error));
    census->read_share = _i ? 0.2 : 1;
    census->read.folds->taken_blocks = BLOCKS;
    census->read.listed_blocks = census->groups->counts.blocks = BLOCKS / census->read_share;
    struct holding holding =
        holding_of(census, config_of("{}"), (struct setup){SYSTEM_VDO, .codec = CODEC_LZ4});
    assert_near(holding.size_error, _i ? 0.01 : 0.006, 1e-9);
    census_destroy(census);
}

static void count_saved(void *saved, uint64_t hash, uint32_t bin, uint32_t fragments)
{
    (void)hash, (void)bin;
    *(double *)saved += 1 - 1.0 / fragments;
}

/* Each 2,900 bytes could share a block with 1,100, which would save half. In long runs of one size,
 * only the small ones pack, three to a block, which saves a third. */
TEST_EACH(shuffled_sizes_pack_as_mixed_ones_do, 2)
{
    enum { BLOCKS = 1 << 14 };
    double saved = 0;
    struct packing packing = {count_saved, &saved, .shuffled = _i ? MOST_SHUFFLED : 0};
    for (uint64_t block = 0; block < BLOCKS; block++)
        require(packing_write(&packing, scramble(block), block / 128 % 2 ? 2900 : 1100, CONTENT_NEW,
                              &(struct error){0}));
    packing_flush(&packing);
    packing_release(&packing);
    ck_assert_double_eq_tol(saved / BLOCKS, _i ? 0.5 : 1.0 / 3, 0.06);
}

/* Of 2 GiB, one block in four is compressed. */
TEST_EACH(sizes_are_shuffled_less_where_small_units_mix_them_already, 2)
{
    struct error error = {0};
    struct census *census = census_create(1, 1, &error);
    struct scan_counts counts;
    output_of("seq 9999 > file");
    census->reads_in_passes = true;
    require(survey_files(
        census,
        (struct scan_request){.files = {.paths = (const char *[]){"file"}, .path_count = 1},
                              .sampled_bytes = 2 * GIB,
                              .units = &(struct unit_plan){.unit_bytes = _i ? MIB : 128 * KIB},
                              .range = {0, 1},
                              .threads = 1},
        &counts, &error));
    ck_assert_uint_eq(census->packing.shuffled, _i ? 24 : 6);
    findings_release(&counts.findings);
    census_destroy(census);
}

TEST_EACH(a_union_of_extents_matches_a_bitmap, 2)
{
    enum { BLOCKS = 1 << 23 };
    struct extent_union set = {.most_parts = _i ? 1 << 14 : 1 << 17};
    uint8_t *covered = keep(calloc(BLOCKS + 64, 1), free);
    gsl_rng *random = seeded(1);
    double blocks = 0;
    for (int count = 0; count < 100000; count++) {
        uint64_t first = gsl_rng_uniform_int(random, BLOCKS),
                 length = 1 + gsl_rng_uniform_int(random, 64);
        require(extent_union_add(&set, (struct extent){first * 4096, length * 4096},
                                 &(struct error){0}));
        require(set.parts.count <= set.most_parts);
        for (uint64_t block = first; block < first + length; covered[block++] = 1)
            blocks += !covered[block];
    }
    assert_near(extent_union_bytes(&set), blocks * 4096, _i ? 0.05 : 0);
    ck_assert_int_eq(set.halvings > 0, _i);
    extent_list_release(&set.parts);
}

/* One file of 1 MiB is as much as 4,096 of 256 bytes, of which the sample has only about half. */
TEST(a_sample_of_the_files_tells_how_much_has_changed)
{
    output_of("mkdir d; head -c 1M /dev/zero > all; split -a3 -b 256 all d/; touch between; sleep "
              "0.02; cp all d/new");
    struct inventory *inventory =
        keep(inventory_take(&(struct file_selection){(const char *[]){"d"}, .path_count = 1}, NULL,
                            &(struct error){0}),
             free);
    struct stat status;
    require(stat("between", &status) == 0);
    assert_near(inventory_share_changed(inventory, time_of_change(&status)), 0.5, 0.08);
}

TEST(the_newest_part_of_many_blocks_is_found_in_any_order)
{
    static struct ages first, second;
    for (uint64_t at = 0; at < 100000; at++)
        ages_add(at % 10 ? &first : &second, (struct noted_age){age_of(at * 7919 % 100000, 0), 0},
                 3);
    ages_merge(&first, &second, 0);
    struct newest_data newest = ages_newest(&first, 0.25);
    assert_near(newest.boundary, age_of(75000, 0), 0.02);
    assert_near(newest.share, 0.25, 0.01);
}
