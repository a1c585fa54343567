/* An image, a sketch or a trace that lost a part of itself is named as such. */
#include "tests/support/test.h"

#define RAW                                                                                        \
    "PATH=$PATH:/sbin:/usr/sbin; head -c 3M /dev/urandom > raw; seq 300000 >> raw; truncate -s "   \
    "%%1M raw; "
#define AS(options) "qemu-img convert -O " options " raw image"
#define SIZED(size) "truncate -s " size " image; "

/* Each row makes a disk, and names the file that is then cut to this share of its size. */
static const struct {
    const char *make, *file;
    int percent;
} images[] = {
    {AS("qcow2"), "image", 50},
    {AS("qcow2"), "image", 99},
    {AS("qcow2"), "image", 2},
    {"seq 999999 > raw; " AS("qcow2 -c"), "image", 60},
    {AS("qcow2 -o data_file=data"), "data", 50},
    {AS("qcow2") "; mv image base; qemu-img create -q -f qcow2 -b base -F qcow2 image", "base", 50},
    {AS("qcow"), "image", 50},
    {AS("qed"), "image", 50},
    {AS("vmdk"), "image", 50},
    {AS("vmdk -o subformat=streamOptimized"), "image", 50},
    {AS("vmdk -o subformat=monolithicFlat"), "image-flat", 50},
    {AS("vmdk -o subformat=twoGbMaxExtentSparse"), "image-s001", 50},
    {AS("vdi"), "image", 50},
    {AS("vpc"), "image", 50},
    {AS("vhdx"), "image", 50},
    {SIZED("8M") "mkfs.ext4 -q image", "image", 99},
    {SIZED("300M") "mkfs.xfs -q -l size=64m image", "image", 1},
    {SIZED("128M") "mkfs.btrfs -q image", "image", 99},
    {SIZED("8M") "echo , | sfdisk -q image", "image", 99},
    {SIZED("8M") "printf 'label: gpt\\n,' | sfdisk -q image", "image", 80},
};

TEST_EACH(a_cut_image_is_named_and_a_whole_one_is_not, COUNT_OF(images))
{
    output_of(RAW "%s", images[_i].make);
    struct outcome whole = shell("hiods-sim trace scan image -o t");
    ck_assert_str_eq(whole.err, "");
    output_of("truncate -s $(($(stat -c %%s %s) * %d / 100)) %s", images[_i].file,
              images[_i].percent, images[_i].file);
    assert_contains(shell("hiods-sim trace scan image -o t").err, "cut short or damaged");
}

/* The first lost its writer before its lazy reference counts were saved, and the second has text
 * where a partition table would be. */
static const char *const whole_files[] = {
    "qemu-img create -q -f qcow2 -o lazy_refcounts=on image 8M; "
    "(qemu-io -c 'write 0 1M' -c flush -c 'sigraise 9' image || true) > log 2>&1; "
    "qemu-img info image | grep -q 'cleanly shut down: no'",
    "seq 99999 > image; printf '\\125\\252' | dd of=image bs=1 seek=510 conv=notrunc 2> log",
};

TEST_EACH(a_whole_file_raises_no_alarm, COUNT_OF(whole_files))
{
    output_of("%s", whole_files[_i]);
    ck_assert_str_eq(shell("hiods-sim trace scan image -o t").err, "");
}

TEST(advise_and_record_name_a_cut_image_too)
{
    output_of(RAW AS(
        "qcow2") "; mkdir d; head -c 2M image > d/cut.qcow2; truncate -s 8M fs; mkfs.ext4 -q fs;"
                 "truncate -s 7M fs");
    assert_contains(output_of("hiods-sim advise d --json | jq .warnings"),
                    "d/cut.qcow2 (cut.qcow2 ends");
    assert_contains(
        shell("dd if=/dev/zero of=d/cut.qcow2 count=1 conv=notrunc; hiods-sim advise d; cp raw "
              "image; hiods-sim record image -o r --warm-up --run true; head -c 5000 r > cut")
            .err,
        "lacks the header");
    assert_contains(shell("hiods-sim trace stats cut").err, "cut short before its first request");
    assert_contains(shell("head -c 2M <(qemu-img convert -O qcow2 raw whole; cat whole) > "
                          "d/cut.qcow2; hiods-sim record d/cut.qcow2 -o t --snapshot --run true")
                        .err,
                    "is cut short");
    assert_contains(shell("hiods-sim record fs -o u --run true").err, "the last 1 MiB are missing");
}

#define SKETCH                                                                                     \
    "seq 99999 > x; hiods-sim advise x --save s > log; hiods-sim trace scan x -o t > log; "
#define PATCH(file, offset, text)                                                                  \
    "printf '" text "' | dd of=" file " bs=1 seek=" offset " conv=notrunc 2> log; "

static const char *const damaged[][2] = {
    {PATCH("s", "0", "X") "hiods-sim advise s", "s: the sketch is damaged in its first word"},
    {PATCH("s", "0", "\\0\\0\\0\\0\\0\\0\\0\\0") "hiods-sim advise s", "damaged in its first word"},
    {"dd if=/dev/zero of=s count=1 conv=notrunc 2> log; mv s a.sketch; hiods-sim advise a.sketch",
     "the sketch is damaged"},
    {"sed -i 's/$/\\r/' s; hiods-sim advise s", "the sketch is damaged"},
    {PATCH("s", "8", "\\7") "hiods-sim advise s", "damaged, or is from a later version"},
    {PATCH("s", "24", "\\7") "hiods-sim advise s", "the sketch is damaged or cut short"},
    {"head -c 5 s > u; hiods-sim advise u", "u: the sketch is damaged or cut short"},
    {"cat s s > u; hiods-sim advise u", "u: the sketch is damaged"},
    {"gzip -c s | head -c -99 > a.sketch.gz; hiods-sim advise a.sketch.gz",
     "a.sketch.gz: the sketch"},
    {": > a.sketch; hiods-sim advise s a.sketch", "a.sketch: the sketch is empty"},
    {PATCH("t", "1", "X") "hiods-sim advise t", "t: the binary trace is damaged in its first word"},
    {"hiods-sim trace stats s", "it is a sketch"},
};

TEST_EACH(a_damaged_sketch_or_trace_is_refused_by_name, COUNT_OF(damaged))
{
    struct outcome outcome = shell(SKETCH "%s", damaged[_i][0]);
    assert_contains(outcome.err, damaged[_i][1]);
    ck_assert_int_eq(outcome.status, 2);
}

TEST(a_compressed_sketch_is_read_and_an_empty_file_is_named)
{
    output_of(SKETCH
              "xz -k s; : > nothing; diff <(hiods-sim advise s) <(hiods-sim advise s.xz) >&2");
    assert_contains(shell("hiods-sim advise s nothing").err, "1 named file is empty: nothing");
}

TEST(data_that_only_resembles_a_sketch_is_data)
{
    output_of(SKETCH PATCH("s", "0", "XX")
                  PATCH("s", "999", "XX") "zip -q drawing.sketch x; : > a.sketch;"
                                          "hiods-sim advise s; hiods-sim advise drawing.sketch; "
                                          "hiods-sim advise x a.sketch --raw");
}
