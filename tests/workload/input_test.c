/* Compression and archives, beyond the sound ones of formats_test.c. */
#include "tests/support/test.h"

#include "workload/input/gzip.h"

static size_t piece;

static ssize_t read_piece(void *file, char *buffer, struct error *error)
{
    (void)error;
    return (ssize_t)fread(buffer, 1, piece, file);
}

static const struct inflater *const inflaters[] = {&zlib_inflater, &FASTEST_INFLATER};

static void destroy_gzip(void *gzip)
{
    gzip_destroy(gzip);
}

/* A pipe may split a member's header, name or checksum anywhere. */
TEST_EACH(gzip_comes_out_whole_however_its_bytes_arrive, 48)
{
    output_of("head -20 $ROOT/traces/sample.fiu > a-long-name; : > empty;"
              "gzip -c a-long-name empty a-long-name > v");
    const char *expected = output_of("cat a-long-name a-long-name");
    piece = (size_t)_i / 2 + 1;
    FILE *file = fopen("v", "r");
    struct error error = {0};
    struct gzip *gzip =
        keep(gzip_create((struct feed){read_piece, file}, inflaters[_i % 2], &error), destroy_gzip);
    char text[8192] = {0}, *end = text;
    for (ssize_t count; (count = gzip_read(gzip, end, 100, &error)) > 0;)
        end += count;
    fclose(file);
    ck_assert_str_eq(error.message, "");
    ck_assert_str_eq(text, expected);
}

static const char *const damage[][2] = {
    {"printf ZZ | dd of=v bs=1 seek=$(($(wc -c < v) - 6)) conv=notrunc", "fails its checksum"},
    {"echo and some more text >> v", "a member has no header"},
    {"truncate -s -3 v", "is cut short"},
    {"printf '\\7' | dd of=v bs=1 seek=10 conv=notrunc", "cannot be inflated"},
};

TEST_EACH(each_inflater_names_the_damage, 2 * COUNT_OF(damage))
{
    output_of("head -20 $ROOT/traces/sample.fiu | gzip > v; %s", damage[_i / 2][0]);
    piece = 4096;
    FILE *file = fopen("v", "r");
    struct error error = {0};
    struct gzip *gzip =
        keep(gzip_create((struct feed){read_piece, file}, inflaters[_i % 2], &error), destroy_gzip);
    for (char text[4096]; gzip_read(gzip, text, sizeof text, &error) > 0;)
        continue;
    fclose(file);
    assert_contains(error.message, damage[_i / 2][1]);
}

TEST(a_trace_whose_name_ends_with_gz_is_written_compressed)
{
    output_of("hiods-sim trace generate $ROOT/configs/sample-trace.json -o t.gz;"
              "gzip -dc t.gz | cmp - $ROOT/traces/sample.fiu;"
              "hiods-sim trace convert t.gz -o b; hiods-sim trace convert t.gz -o b.gz;"
              "gzip -dc b.gz | cmp - b; ln -s /dev/full full.gz");
    assert_contains(shell("hiods-sim trace convert t.gz -o full.gz").err, "No space left");
}

#define THREE_FILES "echo {} > c; head -300 $ROOT/traces/sample.fiu | split -l 100 - x; "

static const struct {
    const char *command;
    int status;
    const char *message, *requests;
} archives[] = {
    {"zip -q0 v.zip x*; at=$(grep -aob $'PK\\3\\4' v.zip | sed -n '2s/:.*//p');"
     "printf Q | dd of=v.zip bs=1 seek=$at conv=notrunc status=none; mv v.zip v",
     2, .message = "not those that its directory lists"},
    {"echo a note | zip -qz v.zip x*; mv v.zip v", 0, "", "300"},
    {"ln xaa y; ln -s xab z; tar cf v x* y z", 0, "2 links in archives were left out", "300"},
    {"tar cf w x*; head -c $((512 + ($(wc -c < xaa) + 511) / 512 * 512)) w > v", 0,
     "tar file ends early", "100"},
    {"cat x* | pzstd -qc > v", 0, "", "300"},
    {"mv xaa \xc3\xa9; echo junk > ._\xc3\xa9; LC_ALL=C.UTF-8 zip -q v.zip \xc3\xa9 ._*; mv v.zip "
     "v",
     0, "", "100"},
    {"gzip -c xaa > v; printf Q | dd of=v bs=1 seek=$(($(wc -c < v) - 6)) conv=notrunc status=none",
     2, .message = "fails its checksum"},
    {"(gzip -c xaa; echo and some more text) > v", 2, .message = "a member has no header"},
};

TEST_EACH(an_archive_loses_nothing_unnoticed, COUNT_OF(archives))
{
    struct outcome outcome = shell(THREE_FILES "%s; hiods-sim c v", archives[_i].command);
    ck_assert_msg(outcome.status == archives[_i].status, "%s", outcome.err);
    assert_contains(outcome.err, archives[_i].message);
    if (archives[_i].requests)
        ck_assert_str_eq(stored("SELECT requests FROM runs"), archives[_i].requests);
}
