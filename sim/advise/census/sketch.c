#include "advise/census/sketch.h"

#include "advise/census/sketch_stream.h"
#include "capture/scan/scan_report.h"
#include "config/json_file.h"
#include "files/signatures.h"

#include <math.h>
#include <string.h>

enum { MOST_SAMPLED_CONTENTS = 1 << 20 };

struct passage {
    struct sketch_stream stream;
    uint64_t version;
    struct scan_progress *progress; /* NULL unless the sketch is a checkpoint. */
    bool has_disks;
    struct error *error;

    /* Of the view that is being transferred. */
    struct census *census;
    size_t group_count;
    size_t groups[MOST_GROUPS]; /* Each group of the file has this place in the census. */
    double clock;               /* The census's clock before the file's data. */
};

/* Only a record of 1 MiB can have a count of 256, so only that class has a word for ninth bits. */
static void pass_content(struct passage *passage, unsigned size_class,
                         struct sampled_content *content)
{
    struct sketch_stream *stream = &passage->stream;
    uint32_t *halves[] = {(uint32_t *)&content->first, (uint32_t *)&content->last,
                          (uint32_t *)&content->packed, &content->references};
    uint16_t small[] = {content->sectors[CODEC_OFF],
                        content->sectors[CODEC_LZ4],
                        content->sectors[CODEC_ZSTD],
                        content->filled,
                        content->written,
                        content->is_short_file};
    uint64_t words[5] = {content->hash, 0, 0, content->group};
    for (size_t at = 0; at < COUNT_OF(halves); at++)
        words[1 + at / 2] |= (uint64_t)*halves[at] << at % 2 * 32;
    for (size_t at = 0; at < COUNT_OF(small); at++) {
        words[3] |= (uint64_t)(small[at] % 256) << (16 + 8 * at);
        words[4] |= (uint64_t)(small[at] / 256) << at;
    }
    pass_words(stream, words, (size_class == ALL_RECORD_CLASSES - 1 ? 5 : 4) * sizeof *words);
    content->hash = words[0];
    content->group = (uint16_t)words[3];
    for (size_t at = 0; at < COUNT_OF(halves); at++)
        *halves[at] = (uint32_t)(words[1 + at / 2] >> at % 2 * 32);
    for (size_t at = 0; at < COUNT_OF(small); at++)
        small[at] = (uint16_t)(words[4] >> at & 1 ? 256 : words[3] >> (16 + 8 * at) & UINT8_MAX);
    memcpy(content->sectors, small, sizeof content->sectors);
    content->filled = (uint8_t)small[3];
    content->written = small[4];
    content->is_short_file = (uint8_t)small[5];
    if (passage->version == 1) {
        content->born = age_of(0, content->first);
    } else if (content->references > 0) {
        PASS_WORDS(stream, content->born);
        if (passage->census->reads_in_passes)
            content->folds = (uint32_t)pass_number(stream, content->folds, UINT32_MAX);
    }
}

/* Where btrfs was not counted, it is taken to store as much as ZFS does with zstd. */
static void pass_counts(struct passage *passage, struct group_counts *counts)
{
    if (passage->version > 2) {
        PASS_SUMS(&passage->stream, *counts);
        return;
    }
    struct group_counts old = {0};
    pass_sums(&passage->stream, &old, offsetof(struct group_counts, records[RECORD_CLASSES]));
    old.btrfs_blocks = old.records[RECORD_CLASSES - 1].sectors[CODEC_ZSTD];
    group_counts_add(counts, 1, &old);
}

static void pass_read_counts(struct passage *passage, struct read_counts *read)
{
    pass_sums(&passage->stream, read, offsetof(struct read_counts, folds));
    for (struct fold_counts *fold = read->folds; fold < read->folds + FOLDS; fold++) {
        PASS_SUMS(&passage->stream, fold->taken_blocks);
        pass_counts(passage, &fold->counts);
    }
}

/* Two hosts may have the same name and path, and their groups must still be told apart. */
static void pass_groups(struct passage *passage)
{
    struct sketch_stream *stream = &passage->stream;
    struct census *census = passage->census;
    uint64_t earlier = census->group_count;
    passage->group_count = pass_number(stream, census->group_count, MOST_GROUPS);
    for (size_t at = 0; at < passage->group_count; at++) {
        struct group group = stream->writes ? census->groups[at] : (struct group){0};
        pass_text(stream, group.name, sizeof group.name);
        pass_text(stream, group.host, sizeof group.host);
        PASS_WORDS(stream, group.volume);
        pass_counts(passage, &group.counts);
        if (passage->version > 2)
            PASS_SUMS(stream, group.facts);
        if (passage->version > 1 && passage->progress)
            pass_counts(passage, &group.read);
        if (passage->version > (passage->progress ? 1 : 2))
            PASS_SUMS(stream, group.taken_blocks);
        if (stream->writes)
            continue;
        group.volume += earlier * GOLDEN_RATIO;
        struct group *known = &census->groups[passage->groups[at] = census_group(census, &group)];
        group_counts_add(&known->counts, 1, &group.counts);
        known->facts.occupied_blocks += group.facts.occupied_blocks;
        known->facts.shareable_blocks += group.facts.shareable_blocks;
        known->facts.rewritten_blocks += group.facts.rewritten_blocks;
        known->facts.large_folders += group.facts.large_folders;
        known->facts.volume_blocks += group.facts.volume_blocks;
        known->read = group.read;
        known->taken_blocks += group.taken_blocks;
    }
}

static void pass_sample(struct passage *passage, unsigned size_class)
{
    struct sketch_stream *stream = &passage->stream;
    struct content_sample *sample = &passage->census->samples[size_class];
    sample_bound bound = pass_number(stream, sample->bound, WHOLE_SAMPLE);
    size_t count = pass_number(stream, sample->count, MOST_SAMPLED_CONTENTS);
    if (bound < sample->bound)
        sample_narrow(sample, bound);
    for (size_t place = 1; place <= count && stream->is_sound && !passage->error->kind; place++) {
        struct sampled_content content =
            stream->writes ? sample->all[place] : (struct sampled_content){0};
        pass_content(passage, size_class, &content);
        stream->is_sound &= content.group < passage->group_count && content.first >= 0 &&
                            content.first < 0x1p60F && content.last >= 0;
        if (stream->writes || !stream->is_sound || content.hash > sample->bound)
            continue;
        content.group = (uint16_t)passage->groups[content.group];
        content.first += (float)passage->clock;
        content.last += (float)passage->clock;
        content.born = age_after(content.born, (float)passage->clock);
        census_count(passage->census, size_class, &content, passage->error);
    }
}

static void pass_age(struct passage *passage, struct noted_age *noted)
{
    struct sketch_stream *stream = &passage->stream;
    PASS_WORDS(stream, noted->age);
    uint64_t group =
        passage->version > 2 ? pass_number(stream, noted->group, UNKNOWN_GROUP) : UNKNOWN_GROUP;
    if (!stream->writes)
        noted->group = group < passage->group_count ? passage->groups[group] : UNKNOWN_GROUP;
}

/* Version 1 has no dates, so its blocks are aged by the clock alone. */
static void pass_ages(struct passage *passage)
{
    struct sketch_stream *stream = &passage->stream;
    struct census *census = passage->census;
    struct ages ages = stream->writes ? census->ages : (struct ages){0};
    if (passage->version == 1) {
        double blocks = fmin(census->totals.clock - passage->clock, 0x1p48),
               step = ceil(blocks / MOST_AGES);
        for (size_t at = 0; (double)at * step < blocks; at++)
            ages_add(&ages,
                     (struct noted_age){age_of(0, (float)((double)at * step)), UNKNOWN_GROUP},
                     (uint64_t)step);
    } else {
        ages.halvings = pass_number(stream, ages.halvings, 48);
        ages.count = pass_number(stream, ages.count, MOST_AGES);
        for (size_t at = 0; at < ages.count; at++)
            pass_age(passage, &ages.all[at]);
    }
    if (!stream->writes)
        ages_merge(&census->ages, &ages, (float)passage->clock);
}

/* An unfinished scan goes on from the sizes that it has learnt. */
static void pass_sizes(struct passage *passage, struct record_sizes *sizes)
{
    struct sketch_stream *stream = &passage->stream;
    size_t count = pass_number(stream, sizes->keys.count, UINT32_MAX);
    for (uint32_t id = 1; id <= count && stream->is_sound && !passage->error->kind; id++) {
        uint64_t key = pass_number(stream, stream->writes ? sizes->keys.keys[id] : 0, UINT64_MAX);
        struct size_sums sums = stream->writes ? sizes->sums[id] : (struct size_sums){0};
        PASS_SUMS(stream, sums);
        if (!stream->writes)
            record_sizes_add(sizes, key, sums, passage->error);
    }
}

static void pass_place(struct passage *passage, struct scan_place *place)
{
    struct sketch_stream *stream = &passage->stream;
    place->root = pass_number(stream, place->root, MAX_VOLUMES);
    PASS_WORDS(stream, place->offset);
    pass_text(stream, place->path, sizeof place->path);
}

static void pass_findings(struct sketch_stream *stream, struct findings *findings)
{
    size_t kinds = pass_number(stream, FINDING_KINDS, FINDING_KINDS);
    for (enum finding_kind kind = 0; kind < kinds; kind++) {
        struct finding *found = &findings->of[kind];
        size_t examples = pass_number(stream, found->example_count, UINT16_MAX);
        for (size_t at = 0; at < examples && stream->is_sound; at++) {
            char text[2 * PATH_MAX];
            snprintf(text, sizeof text, "%s", stream->writes ? found->examples[at] : "");
            pass_text(stream, text, sizeof text);
            if (!stream->writes)
                findings_add(findings, kind, 0, "%s", text);
        }
        PASS_WORDS(stream, found->count);
        PASS_WORDS(stream, found->bytes);
    }
}

static void pass_progress(struct passage *passage)
{
    struct sketch_stream *stream = &passage->stream;
    struct scan_progress *progress = passage->progress;
    PASS_WORDS(stream, progress->place.views);
    PASS_WORDS(stream, progress->place.walked_bytes);
    PASS_SUMS(stream, progress->done_share);
    PASS_SUMS(stream, progress->pass_share);
    PASS_SUMS(stream, progress->began_time);
    PASS_WORDS(stream, progress->signature);
    PASS_WORDS(stream, progress->units);
    stream->is_sound &= progress->units.unit_bytes >= LARGEST_SIZED_BLOCK;
    pass_findings(stream, &progress->read_findings);
}

static void pass_view(struct passage *passage, struct census *census)
{
    struct sketch_stream *stream = &passage->stream;
    passage->census = census;
    passage->clock = census->totals.clock;
    uint64_t volumes = pass_number(stream, census->volumes, UINT32_MAX);
    uint64_t largest = pass_number(stream, (uint64_t)census->largest_file_blocks, UINT64_MAX);
    census->volumes += stream->writes ? 0 : volumes;
    census->largest_file_blocks = fmax(census->largest_file_blocks, (double)largest);
    PASS_SUMS(stream, census->totals);
    PASS_SUMS(stream, census->gaps);
    for (size_t codec = 0; codec < CODECS; codec++)
        PASS_SUMS(stream, census->sizes[codec].errors);
    pass_groups(passage);
    bool is_whole = passage->version > 2;
    census->lacks_files |= !is_whole || pass_number(stream, census->lacks_files, 1);
    uint64_t classes =
        is_whole ? pass_number(stream, census->record_classes, ALL_RECORD_CLASSES) : 0;
    census->record_classes = min_u64(census->record_classes, max_u64(classes, RECORD_CLASSES));
    for (unsigned size_class = 0; size_class < (is_whole ? SAMPLE_CLASSES : RECORD_CLASSES);
         size_class++)
        pass_sample(passage, size_class);
    pass_ages(passage);
    if (passage->version > 1)
        pass_read_counts(passage, &census->read);
    if (!passage->progress)
        return;
    pass_place(passage, &passage->progress->place);
    PASS_WORDS(stream, census->cursor);
    stream->is_sound &= census->cursor.group < MOST_GROUPS;
    if (passage->version > 1)
        PASS_WORDS(stream, census->unit);
    if (is_whole)
        PASS_WORDS(stream, census->span);
    stream->is_sound &= census->span.group < MOST_GROUPS &&
                        (census->span.end == 0 || (uint32_t)census->span.folds > 0);
    for (size_t codec = 0; codec < CODECS; codec++)
        pass_sizes(passage, &census->sizes[codec]);
}

static void set_reading(struct census *census, bool hashes_sizes, bool reads_in_passes,
                        double share)
{
    for (struct census *view = census; view; view = view == census ? census->disks : NULL) {
        view->hashes_sizes |= hashes_sizes;
        view->reads_in_passes = reads_in_passes;
        view->read_share = share;
    }
}

static bool pass_header(struct passage *passage, struct census *census, json_t *sources)
{
    struct sketch_stream *stream = &passage->stream;
    char magic[] = SKETCH_MAGIC;
    bool is_checkpoint = passage->progress != NULL;
    pass_bytes(stream, magic, SKETCH_MAGIC_BYTES);
    passage->version = pass_number(stream, SKETCH_VERSION, SKETCH_VERSION);
    if (pass_number(stream, is_checkpoint, 1) != is_checkpoint && stream->is_sound)
        return fail_input(passage->error, "it is of a scan that was not finished; to finish that, "
                                          "run its command again");
    uint64_t seed = pass_number(stream, census->seed, UINT64_MAX);
    if (seed != census->seed && stream->is_sound)
        return fail_input(passage->error,
                          "it was made with another seed; add --set seed=%ju. If the sketches' "
                          "seeds differ, make them again with one seed",
                          (uintmax_t)seed);
    if (passage->version == 1) {
        set_reading(census, true, false, 1);
        return true;
    }
    bool hashes_sizes = pass_number(stream, census->hashes_sizes, 1);
    bool reads_in_passes = pass_number(stream, census->reads_in_passes, 1);
    double share = census->read_share;
    PASS_WORDS(stream, share);
    stream->is_sound &= share > 0 && share <= 1;
    set_reading(census, hashes_sizes, reads_in_passes, share);
    passage->has_disks = pass_number(stream, census->disks != NULL, 1);
    pass_json_array(stream, sources);
    if (is_checkpoint)
        pass_progress(passage);
    return true;
}

/* Version 1 knows its data only by the names and the volumes of its groups. */
static void add_source_of_version_1(const struct passage *passage, json_t *sources,
                                    uint64_t checksum)
{
    json_t *paths = json_array(), *volumes = json_array(), *host = NULL;
    for (size_t at = 0; at < passage->group_count; at++) {
        struct group group = passage->census->groups[passage->groups[at]];
        char *ending = strstr(group.name, " (other files)");
        if (ending)
            *ending = '\0';
        json_array_append_new(paths, json_text(group.name));
        if (*group.host)
            json_array_append_new(volumes, json_identity(group.volume));
        host = !host && *group.host ? json_text(group.host) : host;
    }
    json_array_append_new(sources,
                          json_pack("{so so so* s[o]}", "paths", paths, "volumes", volumes, "host",
                                    host, "files", json_identity(scramble(checksum))));
}

/* With `into_disks`, a sketch that has one view goes to the census's second. */
static bool pass_census(struct passage *passage, struct census *census, bool into_disks)
{
    struct sketch_stream *stream = &passage->stream;
    json_t *sources = into_disks ? json_array() : json_incref(census->sources);
    if (pass_header(passage, census, sources) &&
        (!passage->has_disks || census_split(census, passage->error))) {
        pass_view(passage, into_disks ? census->disks : census);
        if (passage->has_disks)
            pass_view(passage, census->disks);
        uint64_t checksum = pass_checksum(stream);
        if (passage->version == 1 && stream->is_sound && !passage->progress)
            add_source_of_version_1(passage, sources, checksum);
    }
    json_decref(sources);
    return !passage->error->kind &&
           (stream->is_sound || fail_input(passage->error, "the sketch is damaged or cut short"));
}

bool sketch_save(struct census *census, struct scan_progress *progress, const char *path,
                 const struct input_files *inputs, struct error *error)
{
    struct output output;
    if (!output_open(&output, path, inputs, error))
        return false;
    struct passage passage = {
        {output.file, .writes = true, .is_sound = true}, .progress = progress, .error = error};
    return output_close(&output, pass_census(&passage, census, false), error);
}

static bool read_sketch(struct passage *passage, struct census *census, const char *path,
                        bool into_disks)
{
    struct unwrapped_file *file = unwrapped_file_open(path, passage->error);
    if (!file)
        return false;
    passage->stream = (struct sketch_stream){.is_sound = true, .input = &file->input};
    bool ok = pass_census(passage, census, into_disks) || fail_within(passage->error, "%s", path);
    unwrapped_file_close(file);
    return ok;
}

bool sketch_resume(struct census *census, struct scan_progress *progress, const char *path,
                   struct error *error)
{
    struct passage passage = {.progress = progress, .error = error};
    return sketch_verify(path, error) && read_sketch(&passage, census, path, false) &&
           (passage.has_disks || !census->disks || read_sketch(&passage, census, path, true));
}

bool sketch_merge(struct census *census, const char *path, struct error *error)
{
    return sketch_resume(census, NULL, path, error);
}
