#include "layouts/record_sizes.h"

#include "base/memory.h"
#include "layouts/record_digest.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Sums are kept for regions of 2^n blocks, from all volumes together down to 1 MiB. */
static const unsigned region_bits[] = {63, 23, 20, 17, 14, 11, 8};
enum { STRATA = 24, TINY_STRATUM = STRATA + 2, EXACT = 0 };
/* The ratio of the region around a region counts as this many of its own records. */
#define PRIOR_RECORDS 1.0
/* An estimate is rounded to sectors as if it were exact, which no larger sample mends. This share
 * is fitted to four sets of real data, of which every record was also measured. */
#define SYSTEMATIC_ERROR 0.003

void record_sizes_release(struct record_sizes *sizes)
{
    key_table_release(&sizes->keys);
    free(sizes->sums);
}

/* The last stratum has the records of which no block shrinks. */
static unsigned stratum_of(const struct data_note *note)
{
    size_t blocks = (size_t)1 << note->record_class;
    return note->record_class < RECORD_CLASSES && basis_is_tiny(note->basis, blocks)
               ? TINY_STRATUM
               : (unsigned)(STRATA * sqrt(note->basis / (double)(blocks * MEASURED_BLOCK)));
}

static uint64_t key_of(const struct data_note *note, uint64_t kind, unsigned bits)
{
    uint64_t size_class = (uint64_t)(note->record_class / 8) << 60 | note->record_class % 8;
    return scramble(scramble(note->address >> bits) + (kind << 9 | bits << 3 | size_class));
}

static const struct size_sums *sums_at(const struct record_sizes *sizes, uint64_t key)
{
    uint32_t id = key_find(&sizes->keys, key);
    return id ? &sizes->sums[id] : NULL;
}

/* Returns NaN if nothing like the record was measured. */
static double ratio_for(const struct record_sizes *sizes, const struct data_note *note)
{
    unsigned stratum = stratum_of(note);
    const struct size_sums *sums = sums_at(sizes, key_of(note, stratum, region_bits[0]));
    for (unsigned step = 1; !sums && stratum != TINY_STRATUM && step <= 2 * STRATA; step++) {
        unsigned near = step % 2 ? stratum - (step + 1) / 2 : stratum + step / 2;
        if (near < STRATA && (sums = sums_at(sizes, key_of(note, near, region_bits[0]))))
            stratum = near;
    }
    if (!sums)
        return NAN;
    double ratio = sums->bytes / sums->basis;
    for (size_t level = 1; level < COUNT_OF(region_bits) &&
                           (sums = sums_at(sizes, key_of(note, stratum, region_bits[level])));
         level++)
        ratio +=
            (sums->bytes / sums->basis - ratio) * sums->records / (sums->records + PRIOR_RECORDS);
    return ratio;
}

static double predict(struct record_sizes *sizes, const struct data_note *note)
{
    struct latest_ratio *latest = &sizes->latest[note->record_class];
    uint64_t key = (note->address >> region_bits[COUNT_OF(region_bits) - 1]) * (TINY_STRATUM + 1) +
                   stratum_of(note) + 1;
    if (latest->key != key)
        *latest = (struct latest_ratio){key, ratio_for(sizes, note)};
    return latest->ratio * note->basis;
}

bool record_sizes_add(struct record_sizes *sizes, uint64_t key, struct size_sums sums,
                      struct error *error)
{
    memset(sizes->latest, 0, sizeof sizes->latest);
    uint32_t id = key_find(&sizes->keys, key);
    if (!id) {
        if (!(id = key_add(&sizes->keys, key, error)) ||
            !array_reserve(sizes->sums, sizes->capacity, (size_t)id + 1, error))
            return false;
        sizes->sums[id] = (struct size_sums){0};
    }
    assert(sizes->sums);
    sizes->sums[id].records += sums.records;
    sizes->sums[id].basis += sums.basis;
    sizes->sums[id].bytes += sums.bytes;
    return true;
}

bool record_sizes_forget_places(struct record_sizes *sizes, struct error *error)
{
    struct record_sizes old = *sizes;
    sizes->keys = (struct key_table){0};
    sizes->sums = NULL;
    sizes->capacity = 0;
    for (unsigned size_class = 0; size_class < ALL_RECORD_CLASSES; size_class++) {
        for (unsigned stratum = 0; stratum <= TINY_STRATUM; stratum++) {
            uint64_t key = key_of(&(struct data_note){.record_class = (uint8_t)size_class}, stratum,
                                  region_bits[0]);
            const struct size_sums *sums = sums_at(&old, key);
            if (sums)
                record_sizes_add(sizes, key, *sums, error);
        }
    }
    record_sizes_release(&old);
    return !error->kind;
}

bool record_sizes_learn(struct record_sizes *sizes, const struct data_note *note,
                        struct error *error)
{
    if (note->codec != sizes->codec || note->codec == CODEC_OFF)
        return true;
    double miss = predict(sizes, note) - (double)note->bytes;
    if (!isnan(miss) && stratum_of(note) != TINY_STRATUM && note->record_class < RECORD_CLASSES) {
        struct size_errors *errors = &sizes->errors[note->record_class];
        errors->records++;
        errors->bytes += (double)note->bytes;
        errors->squared_error += miss * miss;
    }
    struct size_sums one = {1, note->basis, (double)note->bytes};
    bool ok = record_sizes_add(sizes, key_of(note, note->basis, EXACT), one, error);
    for (size_t level = 0; ok && level < COUNT_OF(region_bits); level++)
        ok =
            record_sizes_add(sizes, key_of(note, stratum_of(note), region_bits[level]), one, error);
    return ok;
}

static double measured_bytes(const struct record_sizes *sizes, const struct data_note *note)
{
    const struct size_sums *same =
        sizes->keys.count ? sums_at(sizes, key_of(note, note->basis, EXACT)) : NULL;
    return same ? same->bytes / same->records : NAN;
}

uint32_t record_sizes_of_large(struct record_sizes *sizes, uint64_t address, uint32_t bytes,
                               uint32_t basis)
{
    struct data_note note = {address, .basis = basis,
                             .record_class = (uint8_t)record_class_of(blocks_in(bytes))};
    if (basis >= bytes)
        return bytes;
    double size = measured_bytes(sizes, &note);
    size = isnan(size) && sizes->keys.count ? predict(sizes, &note) : size;
    return isnan(size) ? basis : (uint32_t)size;
}

/* Where a size came from, the surest first. */
enum size_source { WAS_MEASURED, WAS_ESTIMATED, HAD_NO_SAMPLE };

/* With nothing measured, the blocks are taken to gain nothing from one another. */
static uint32_t size_of_part(struct record_sizes *sizes, uint64_t address,
                             const block_brief *briefs, size_t count, enum size_source *worst)
{
    struct data_note note = {address, .basis = record_basis(briefs, count),
                             .record_class = (uint8_t)record_class_of(count)};
    double bytes = measured_bytes(sizes, &note);
    if (isnan(bytes) && count > 1) {
        bytes = sizes->keys.count ? predict(sizes, &note) : NAN;
        *worst = (enum size_source)max_u64(*worst, isnan(bytes) ? HAD_NO_SAMPLE : WAS_ESTIMATED);
    }
    return isnan(bytes) ? note.basis : (uint32_t)bytes;
}

static uint32_t basis_of_large(struct record_sizes *sizes, uint64_t address,
                               const block_brief *briefs, size_t count, enum size_source *worst)
{
    uint32_t basis = 0;
    for (size_t at = 0; at < count; at += LARGEST_RECORD_BLOCKS) {
        block_brief part[LARGEST_RECORD_BLOCKS] = {0};
        memcpy(part, briefs + at, min_u64(count - at, COUNT_OF(part)) * sizeof *part);
        basis += briefs_are_zero(part, COUNT_OF(part))
                     ? zero_part_bytes(sizes->codec)
                     : size_of_part(sizes, address + at, part, COUNT_OF(part), worst);
    }
    return basis;
}

uint32_t record_sizes_of(struct record_sizes *sizes, uint64_t address, const block_brief *briefs,
                         uint32_t bytes)
{
    enum size_source worst = WAS_MEASURED;
    size_t count = blocks_in(bytes);
    uint32_t size =
        count <= LARGEST_RECORD_BLOCKS
            ? size_of_part(sizes, address, briefs, count, &worst)
            : record_sizes_of_large(sizes, address, bytes,
                                    basis_of_large(sizes, address, briefs, count, &worst));
    ++*(worst == WAS_MEASURED    ? &sizes->measured
        : worst == WAS_ESTIMATED ? &sizes->estimated
                                 : &sizes->unsampled);
    return size;
}

double record_sizes_error(const struct record_sizes *sizes, unsigned size_class)
{
    const struct size_errors *errors = &sizes->errors[min_u64(size_class, RECORD_CLASSES - 1)];
    return fmin(1, hypot(sqrt(errors->squared_error) / errors->bytes, SYSTEMATIC_ERROR));
}

void record_sizes_report(const struct record_sizes *sizes, size_t record_blocks,
                         struct report *report)
{
    double all = (double)(sizes->measured + sizes->estimated + sizes->unsampled);
    double estimated = (double)sizes->estimated / all;
    report_number(report, "estimated_sizes_share", 1 - (double)sizes->measured / all);
    if ((double)sizes->unsampled > all / 100)
        report_warning(report,
                       "the trace gives no sizes of whole records, so %.0f%% of them are estimated "
                       "from their blocks under LZ4, which overstates them; `trace scan` and "
                       "`record` measure whole records",
                       100 * (double)sizes->unsampled / all);
    else if (sizes->estimated > 0 && record_blocks > LARGEST_RECORD_BLOCKS)
        report_warning(report,
                       "the sizes of records over 128 KiB are estimated from those of their "
                       "parts, and from a sample of whole ones if the trace has that");
    else if (estimated > 0.01)
        report_warning(report,
                       "%.0f%% of the records' compressed sizes are estimated from a sample, which "
                       "leaves a standard error of %.1f%% in their sum",
                       100 * estimated,
                       100 * sqrt(estimated) *
                           record_sizes_error(sizes, record_class_of(record_blocks)));
}
