#include "advise/census/sketch.h"

#include "base/memory.h"
#include "files/signatures.h"

#include <endian.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

/* Each part of the file has one function, which writes it or reads it as the stream says. */
struct stream {
    FILE *file;
    bool writes, is_sound;
    struct input *input; /* A stream that does not write reads from this, and has no file. */
    uLong checksum;
};

static void pass_bytes(struct stream *stream, void *bytes, size_t count)
{
    if (stream->writes) {
        fwrite(bytes, 1, count, stream->file);
    } else {
        struct error fault;
        fault.kind = ERROR_NONE;
        const char *stored = stream->is_sound ? input_bytes(stream->input, count, &fault) : NULL;
        if ((stream->is_sound = stored != NULL))
            memcpy(bytes, stored, count);
        else
            memset(bytes, 0, count);
    }
    stream->checksum = crc32(stream->checksum, bytes, (uInt)count);
}

/* A word is an integer or a double of 8 bytes, and is stored little-endian. */
static void pass_words(struct stream *stream, void *start, size_t bytes)
{
    uint64_t *words = start;
    for (size_t at = 0; at < bytes / 8; at++)
        words[at] = htole64(words[at]);
    pass_bytes(stream, words, bytes);
    for (size_t at = 0; at < bytes / 8; at++)
        words[at] = le64toh(words[at]);
}

#define PASS_WORDS(stream, object) pass_words(stream, &(object), sizeof(object))

static uint64_t pass_number(struct stream *stream, uint64_t number, uint64_t most)
{
    PASS_WORDS(stream, number);
    stream->is_sound &= number <= most;
    return stream->is_sound ? number : 0;
}

static void pass_text(struct stream *stream, char *text, size_t room)
{
    size_t length = pass_number(stream, stream->writes ? strlen(text) : 0, room - 1);
    pass_bytes(stream, text, length);
    text[length] = '\0';
}

/* When reading, this adds the stored doubles to those that are there. */
static void pass_sums(struct stream *stream, void *start, size_t bytes)
{
    for (double *sum = start; sum < (double *)start + bytes / sizeof *sum; sum++) {
        double stored = *sum;
        PASS_WORDS(stream, stored);
        stream->is_sound &= stored >= 0 && isfinite(stored);
        *sum += stream->writes ? 0 : stored;
    }
}

#define PASS_SUMS(stream, object) pass_sums(stream, &(object), sizeof(object))

static void pass_content(struct stream *stream, struct sampled_content *content)
{
    uint32_t *halves[] = {(uint32_t *)&content->first, (uint32_t *)&content->last,
                          (uint32_t *)&content->packed, &content->references};
    uint8_t *small[] = {&content->sectors[CODEC_OFF],
                        &content->sectors[CODEC_LZ4],
                        &content->sectors[CODEC_ZSTD],
                        &content->filled,
                        &content->written,
                        &content->is_short_file};
    uint64_t words[4] = {content->hash, 0, 0, content->group};
    for (size_t at = 0; at < COUNT_OF(halves); at++)
        words[1 + at / 2] |= (uint64_t)*halves[at] << at % 2 * 32;
    for (size_t at = 0; at < COUNT_OF(small); at++)
        words[3] |= (uint64_t)*small[at] << (16 + 8 * at);
    PASS_WORDS(stream, words);
    content->hash = words[0];
    content->group = (uint16_t)words[3];
    for (size_t at = 0; at < COUNT_OF(halves); at++)
        *halves[at] = (uint32_t)(words[1 + at / 2] >> at % 2 * 32);
    for (size_t at = 0; at < COUNT_OF(small); at++)
        *small[at] = (uint8_t)(words[3] >> (16 + 8 * at));
}

struct passage {
    struct stream stream;
    struct census *census;
    size_t group_count;
    size_t groups[MOST_GROUPS]; /* Each group of the file has this place in the census. */
    double clock;               /* The census's clock stood here before the file's data. */
    struct error *error;
};

static void pass_groups(struct passage *passage)
{
    struct stream *stream = &passage->stream;
    struct census *census = passage->census;
    size_t earlier = stream->writes ? 0 : census->group_count;
    passage->group_count = pass_number(stream, census->group_count, MOST_GROUPS);
    for (size_t at = 0; at < passage->group_count; at++) {
        struct group group = stream->writes ? census->groups[at] : (struct group){0};
        pass_text(stream, group.name, sizeof group.name);
        pass_text(stream, group.host, sizeof group.host);
        PASS_WORDS(stream, group.volume);
        PASS_SUMS(stream, group.counts);
        if (stream->writes)
            continue;
        for (size_t other = 0; *group.host && other < earlier; other++)
            if (census->groups[other].volume == group.volume)
                error_set(passage->error, ERROR_INPUT,
                          "it has %s of the host %s, as an earlier input has; counted twice, that "
                          "would pass for duplicates",
                          group.name, group.host);
        passage->groups[at] = census_group(census, &group);
        group_counts_add(&census->groups[passage->groups[at]].counts, &group.counts);
    }
}

static void pass_sample(struct passage *passage, unsigned size_class)
{
    struct stream *stream = &passage->stream;
    struct content_sample *sample = &passage->census->samples[size_class];
    sample_bound bound = pass_number(stream, sample->bound, WHOLE_SAMPLE);
    size_t count = pass_number(stream, sample->count, sample->most);
    if (bound < sample->bound)
        sample_narrow(sample, bound);
    for (size_t place = 1; place <= count && stream->is_sound && !passage->error->kind; place++) {
        struct sampled_content content =
            stream->writes ? sample->all[place] : (struct sampled_content){0};
        pass_content(stream, &content);
        stream->is_sound &= content.group < passage->group_count && content.first >= 0 &&
                            content.first < 0x1p60F && content.last >= 0;
        if (stream->writes || !stream->is_sound || content.hash > sample->bound)
            continue;
        content.group = (uint16_t)passage->groups[content.group];
        content.first += (float)passage->clock;
        content.last += (float)passage->clock;
        census_count(passage->census, size_class, &content, passage->error);
    }
}

/* An unfinished scan goes on from the sizes that it has learnt. */
static void pass_sizes(struct passage *passage, struct record_sizes *sizes)
{
    struct stream *stream = &passage->stream;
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
    struct stream *stream = &passage->stream;
    struct census *census = passage->census;
    place->root = pass_number(stream, place->root, MAX_VOLUMES);
    PASS_WORDS(stream, place->offset);
    pass_text(stream, place->path, sizeof place->path);
    PASS_WORDS(stream, census->cursor);
    stream->is_sound &= census->cursor.group < MOST_GROUPS;
    for (size_t codec = 0; codec < CODECS; codec++)
        pass_sizes(passage, &census->sizes[codec]);
}

static bool pass_header(struct passage *passage, bool is_unfinished)
{
    struct stream *stream = &passage->stream;
    char magic[] = SKETCH_MAGIC;
    pass_bytes(stream, magic, SKETCH_MAGIC_BYTES);
    pass_number(stream, SKETCH_VERSION, SKETCH_VERSION);
    if (pass_number(stream, is_unfinished, 1) != is_unfinished && stream->is_sound)
        return fail_input(passage->error, "it is of a scan that was not finished; to finish that, "
                                          "run its command again");
    uint64_t seed = pass_number(stream, passage->census->seed, UINT64_MAX);
    return seed == passage->census->seed || !stream->is_sound ||
           fail_input(passage->error, "it was made with another seed; add --set seed=%ju",
                      (uintmax_t)seed);
}

static bool pass_census(struct passage *passage, struct scan_place *place)
{
    struct stream *stream = &passage->stream;
    struct census *census = passage->census;
    passage->clock = census->totals.clock;
    if (!pass_header(passage, place != NULL))
        return false;
    uint64_t volumes = pass_number(stream, census->volumes, UINT32_MAX);
    uint64_t largest = pass_number(stream, (uint64_t)census->largest_file_blocks, UINT64_MAX);
    census->volumes += stream->writes ? 0 : volumes;
    census->largest_file_blocks = fmax(census->largest_file_blocks, (double)largest);
    PASS_SUMS(stream, census->totals);
    PASS_SUMS(stream, census->gaps);
    for (size_t codec = 0; codec < CODECS; codec++)
        PASS_SUMS(stream, census->sizes[codec].errors);
    pass_groups(passage);
    for (unsigned size_class = 0; size_class < RECORD_CLASSES; size_class++)
        pass_sample(passage, size_class);
    if (place)
        pass_place(passage, place);
    uint64_t checksum = stream->checksum;
    stream->is_sound &= pass_number(stream, checksum, UINT32_MAX) == checksum;
    return !passage->error->kind &&
           (stream->is_sound || fail_input(passage->error, "the sketch is damaged or cut short"));
}

bool sketch_save(struct census *census, const struct scan_place *place, const char *path,
                 const struct input_files *inputs, struct error *error)
{
    struct output output;
    if (!output_open(&output, path, inputs, error))
        return false;
    struct scan_place copy = place ? *place : (struct scan_place){0};
    struct passage passage = {
        {output.file, .writes = true, .is_sound = true}, census, .error = error};
    return output_close(&output, pass_census(&passage, place ? &copy : NULL), error);
}

bool sketch_resume(struct census *census, struct scan_place *place, const char *path,
                   struct error *error)
{
    struct unwrapped_file *file =
        sketch_verify(path, error) ? unwrapped_file_open(path, error) : NULL;
    if (!file)
        return false;
    struct passage passage = {{.is_sound = true, .input = &file->input}, census, .error = error};
    bool ok = pass_census(&passage, place) || fail_within(error, "%s", path);
    unwrapped_file_close(file);
    return ok;
}

bool sketch_merge(struct census *census, const char *path, struct error *error)
{
    return sketch_resume(census, NULL, path, error);
}
