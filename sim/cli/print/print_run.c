#include "cli/print/print_run.h"

#include "cli/print/print.h"
#include "cli/print/table.h"
#include "cli/print/wrap.h"
#include "results/conclusions/stored.h"
#include "workload/formats/record.h"

#include <math.h>
#include <string.h>

enum { SWITCHES_SHOWN = 8, INDENT = 15 };

static struct quantity_text plain(double number)
{
    return quantity_rounded(number, DIMENSION_NONE);
}

static struct quantity_text duration(double seconds)
{
    return quantity_rounded(seconds * 1e9, DIMENSION_TIME);
}

static struct quantity_text space(const json_t *run, double blocks)
{
    double block_size = number_at(json_object_get(run, "config"), "block_size");
    return quantity_rounded(blocks * block_size, DIMENSION_BYTES);
}

static void heading(const char *name)
{
    printf("  %-13s", name);
}

static void print_section(const char *name, const struct prose *prose)
{
    if (!*prose->text)
        return;
    heading(name);
    print_wrapped(prose->text, INDENT, INDENT);
}

static void print_title(const json_t *run)
{
    if (!isnan(number_at(run, "id")))
        printf("Run %.0f: ", number_at(run, "id"));
    printf("%s%s", text_at(run, "scheme"),
           strcmp(text_at(run, "driver"), "live") == 0 ? ", live" : "");
    if (text_at(run, "label")) {
        fputs(", ", stdout);
        print_text(stdout, text_at(run, "label"));
    }
    printf(" (%s%s in %s)\n\n", text_at(run, "status"),
           json_is_true(json_object_get(run, "checked")) ? " and checked" : "",
           duration(number_at(run, "wall_seconds")).text);
}

static bool is_of_volume(const json_t *run)
{
    const char *kind = text_at(json_object_get(run, "workload"), "kind");
    return kind && strcmp(kind, "volume") == 0;
}

static void print_workload(const json_t *run)
{
    const json_t *workload = json_object_get(run, "workload");
    heading("Workload");
    printf("%s requests: %s written, %s read\n", plain(number_at(run, "requests")).text,
           space(run, number_at(run, "blocks_written")).text,
           space(run, number_at(run, "blocks_read")).text);
    heading("");
    if (!text_at(workload, "format")) {
        puts(json_object_get(workload, "streams") ? "streams, merged by time"
             : is_of_volume(run)                  ? "from the clients of a real volume"
                                                  : "synthetic, from the generator");
        return;
    }
    double span_s = number_at(workload, "span_s");
    struct prose prose = {0};
    say(&prose, "%s trace, with times in %s, that spans %s", text_at(workload, "format"),
        text_at(workload, "time_unit"), duration(span_s).text);
    if (span_s > 0)
        say(&prose, " at %s requests/s", plain(number_at(workload, "requests") / span_s).text);
    if (json_is_true(json_object_get(workload, "synthetic_content")))
        say(&prose, "; its content is synthetic");
    if (strcmp(text_at(workload, "format"), RECORDED_FORMAT) == 0 &&
        json_is_null(json_object_get(json_object_get(json_object_get(run, "config"), "replay"),
                                     "queue_depth")))
        say(&prose, ". Requests arrive at their recorded times; set replay.queue_depth to replay "
                    "at full speed.");
    if (json_is_true(json_object_get(workload, "has_warm_up")))
        say(&prose, " Space includes what the disk already held.");
    print_wrapped(prose.text, INDENT, INDENT);
}

/* The stages are those of the reads and writes, so they add up to the mean latency. */
static void print_stages(const json_t *run)
{
    const json_t *stages = json_object_get(run, "stages");
    struct prose prose = {0};
    double all_s = 0;
    for (int pass = 0; pass < 2 && !isnan(number_at(run, "latency_mean_us")); pass++) {
        for (size_t at = 0; at < json_array_size(stages); at++) {
            const json_t *row = json_array_get(stages, at);
            double seconds =
                strcmp(text_at(row, "work"), "foreground") == 0 ? number_at(row, "seconds") : 0;
            if (pass == 0)
                all_s += seconds;
            else if (seconds > 0)
                say(&prose, "%s%s %s", *prose.text ? ", " : "", text_at(row, "stage"),
                    duration(seconds / all_s * number_at(run, "latency_mean_us") / 1e6).text);
        }
    }
    print_section("Of the mean", &prose);
}

static void print_speed(const json_t *run)
{
    if (!isnan(number_at(run, "iops"))) {
        heading("Throughput");
        printf("%s ops/s, %s MiB/s, over %s\n", plain(number_at(run, "iops")).text,
               plain(number_at(run, "throughput_mib_s")).text,
               duration(number_at(run, "sim_seconds")).text);
    }
    if (!isnan(number_at(run, "latency_mean_us"))) {
        heading("Latency");
        printf("mean %s, median %s, p99 %s\n",
               duration(number_at(run, "latency_mean_us") / 1e6).text,
               duration(number_at(run, "latency_p50_us") / 1e6).text,
               duration(number_at(run, "latency_p99_us") / 1e6).text);
        print_stages(run);
    }
    if (number_at(run, "flushes") > 0) {
        heading("Flushes");
        printf("%s: mean %s, p99 %s\n", plain(number_at(run, "flushes")).text,
               duration(number_at(run, "flush_latency_mean_us") / 1e6).text,
               duration(number_at(run, "flush_latency_p99_us") / 1e6).text);
    }
}

static void print_check(const json_t *run)
{
    const char *against = text_at(json_object_get(run, "details"), "times_checked_against");
    struct prose prose = {0};
    if (against && !isnan(number_at(run, "latency_mean_us")))
        say(&prose, "This scheme's times have been checked against %s.", against);
    print_section("Trust", &prose);
}

static void print_space(const json_t *run)
{
    double logical = number_at(run, "logical_blocks"), physical = number_at(run, "physical_blocks");
    heading("Space");
    printf("%s of data in %s", space(run, logical).text, space(run, physical).text);
    if (logical > 0)
        printf(": %.1f%% saved in the end", 100 * (1 - physical / logical));
    double mean_share =
        number_at(run, "mean_physical_blocks") / number_at(run, "mean_logical_blocks");
    if (isfinite(mean_share))
        printf(", %.1f%% on average", 100 * (1 - mean_share));
    printf("; peak %s\n", space(run, number_at(run, "peak_physical_blocks")).text);

    struct prose drain = {0};
    say_drain(&drain, number_at(run, "drain_saved_gib") * GIB,
              number_at(run, "space_saved_gib") * GIB);
    print_section("", &drain);

    double on_path = number_at(run, "duplicate_blocks_inline");
    double later = number_at(run, "duplicate_blocks_offline");
    if (isnan(on_path) && isnan(later))
        return;
    heading("Duplicates");
    if (!isnan(on_path))
        printf("%s blocks inline%s", plain(on_path).text, isnan(later) ? "" : ", ");
    if (!isnan(later))
        printf("%s blocks offline", plain(later).text);
    putchar('\n');
}

static void print_goal(const json_t *run)
{
    if (isnan(number_at(run, "goal_met")))
        return;
    struct prose prose = {0};
    const char *reason = text_at(run, "missed_because");
    say(&prose, "%s", number_at(run, "goal_met") != 0 ? "met" : "not met");
    if (reason)
        say(&prose, ": %s", reason);
    else if (number_at(run, "under_goal_share") > 0)
        say(&prose, ": too slow only %.3g%% of the time", 100 * number_at(run, "under_goal_share"));
    if (number_at(run, "shortfall_ops") > 0)
        say(&prose, "; short by %s operations in all", plain(number_at(run, "shortfall_ops")).text);
    if (text_at(run, "goal"))
        say(&prose, ". The goal is to %s.", text_at(run, "goal"));
    print_section("Goal", &prose);
}

static void print_slowness(const json_t *run)
{
    struct slowness slowness = slowness_of(run, json_object_get(run, "tail"));
    if (slowness.origin_count == 0)
        return;
    struct prose prose = slowness_causes(&slowness);
    say(&prose, " %s", slowness_episode(&slowness).text);
    if (number_at(run, "goal_met") == 0)
        say(&prose, " `hiods-sim explain`, with the same arguments, ranks what would help.");
    print_section("Why", &prose);
}

static void print_cache(const json_t *run)
{
    if (isnan(number_at(run, "cache_hit_blocks")))
        return;
    heading("Host cache");
    printf("%s of reads hit, %s of writes absorbed\n",
           space(run, number_at(run, "cache_hit_blocks")).text,
           space(run, number_at(run, "cache_absorbed_blocks")).text);
}

static void print_switches(const json_t *run)
{
    const json_t *switches = json_object_get(run, "switches");
    size_t count = json_array_size(switches);
    bool has_modes = !isnan(number_at(run, "mode_switches"));
    if (!has_modes && isnan(number_at(run, "blocks_written_offline")))
        return;
    heading("Mode");
    double offline = number_at(run, "blocks_written_offline"),
           written = offline + number_at(run, "blocks_written_inline");
    if (!has_modes)
        printf("chosen by the scheme");
    else if (number_at(run, "per_write_mode_changes") > 0)
        printf("chosen write by write");
    else
        printf("%zu %s", count, count == 1 ? "switch" : "switches");
    if (written > 0)
        printf("; %.0f%% of the blocks were written offline, to be deduplicated later",
               100 * offline / written);
    putchar('\n');
    if (number_at(run, "unreclaimed_gib_s") > 0) {
        heading("");
        printf("unreclaimed space: %s GiB s\n",
               quantity_rounded(number_at(run, "unreclaimed_gib_s"), DIMENSION_NONE).text);
    }
    for (size_t at = 0; at < count && at < SWITCHES_SHOWN; at++) {
        const json_t *row = json_array_get(switches, at);
        heading("");
        printf("to %s at %s: %s\n", text_at(row, "mode"), duration(number_at(row, "t_s")).text,
               text_at(row, "reason"));
    }
    if (count > SWITCHES_SHOWN) {
        heading("");
        printf("and %zu more, in the table `switches`\n", count - SWITCHES_SHOWN);
    }
}

static void print_traffic(const json_t *run)
{
    const json_t *rows = json_object_get(run, "device_io");
    double blocks[2][DIRECTIONS] = {0};
    for (size_t at = 0; at < json_array_size(rows); at++) {
        const json_t *row = json_array_get(rows, at);
        blocks[strcmp(text_at(row, "cause"), "data") != 0]
              [strcmp(text_at(row, "op"), "read") == 0 ? READ : WRITE] += number_at(row, "blocks");
    }
    struct prose prose = {0};
    say(&prose, "%s written and %s read for the requests", space(run, blocks[0][WRITE]).text,
        space(run, blocks[0][READ]).text);
    if (blocks[1][READ] + blocks[1][WRITE] > 0)
        say(&prose, ", and %s and %s for metadata and upkeep", space(run, blocks[1][WRITE]).text,
            space(run, blocks[1][READ]).text);
    if (!isnan(number_at(run, "end_to_end_write_amplification")))
        say(&prose, ". Write amplification is %.2f from end to end",
            number_at(run, "end_to_end_write_amplification"));
    if (!isnan(number_at(run, "flash_write_amplification")))
        say(&prose, "%s %.2f inside the flash",
            isnan(number_at(run, "end_to_end_write_amplification")) ? ". Write amplification is"
                                                                    : ", and",
            number_at(run, "flash_write_amplification"));
    say(&prose, ".");
    print_section("Device", &prose);
}

void print_run(const json_t *run)
{
    print_title(run);
    if (text_at(run, "error") && strcmp(text_at(run, "status"), "failed") == 0) {
        heading("Error");
        print_text(stdout, text_at(run, "error"));
        putchar('\n');
    }
    if (!(number_at(run, "requests") > 0))
        return;
    print_workload(run);
    print_speed(run);
    print_goal(run);
    print_slowness(run);
    print_check(run);
    print_space(run);
    print_cache(run);
    print_switches(run);
    if (json_array_size(json_object_get(run, "device_io")) > 0)
        print_traffic(run);
    if (json_array_size(json_object_get(run, "streams")) > 0) {
        putchar('\n');
        print_table(json_object_get(run, "streams"));
    }
}
