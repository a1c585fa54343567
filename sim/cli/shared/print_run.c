#include "cli/shared/print_run.h"

#include "cli/shared/common.h"
#include "cli/shared/table.h"
#include "workload/formats/record.h"

#include <math.h>
#include <string.h>

enum { SWITCHES_SHOWN = 8, DETAILS_SHOWN = 16 };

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
                                                  : "synthetic, from the generator");
        return;
    }
    double span_s = number_at(workload, "span_s");
    printf("%s trace, with times in %s, that spans %s", text_at(workload, "format"),
           text_at(workload, "time_unit"), duration(span_s).text);
    if (span_s > 0)
        printf(" at %s requests/s", plain(number_at(workload, "requests") / span_s).text);
    puts(json_is_true(json_object_get(workload, "synthetic_content")) ? "; its content is synthetic"
                                                                      : "");
    if (strcmp(text_at(workload, "format"), RECORDED_FORMAT) == 0) {
        heading("");
        printf("its times have the recorded disk's pace, which replay.queue_depth leaves aside%s\n",
               json_is_true(json_object_get(workload, "has_warm_up"))
                   ? "; space includes what the image already held"
                   : "");
    }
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
    }
    if (number_at(run, "flushes") > 0) {
        heading("Flushes");
        printf("%s: mean %s, p99 %s\n", plain(number_at(run, "flushes")).text,
               duration(number_at(run, "flush_latency_mean_us") / 1e6).text,
               duration(number_at(run, "flush_latency_p99_us") / 1e6).text);
    }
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
    heading("Goal");
    const char *reason = text_at(run, "missed_because");
    printf("%s", number_at(run, "goal_met") != 0 ? "met" : "not met");
    if (reason)
        printf(": %s", reason);
    else if (number_at(run, "under_goal_share") > 0)
        printf(": under it %.3g%% of the time", 100 * number_at(run, "under_goal_share"));
    if (number_at(run, "shortfall_ops") > 0)
        printf("; short by %s operations in all", plain(number_at(run, "shortfall_ops")).text);
    putchar('\n');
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
    if (isnan(number_at(run, "mode_switches")))
        return;
    heading("Mode");
    printf("%zu %s\n", count, count == 1 ? "switch" : "switches");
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

static void print_stages(const json_t *run)
{
    const json_t *stages = json_object_get(run, "stages");
    heading("Per request");
    for (size_t at = 0; at < json_array_size(stages); at++) {
        const json_t *row = json_array_get(stages, at);
        if (strcmp(text_at(row, "work"), "foreground") == 0)
            printf("%s%s %s", at ? ", " : "", text_at(row, "stage"),
                   duration(number_at(row, "seconds") /
                            (number_at(run, "requests") + fmax(0, number_at(run, "flushes"))))
                       .text);
    }
    puts(number_at(run, "flushes") > 0 ? ", flushes included" : "");
}

static void print_traffic(const json_t *run)
{
    const json_t *rows = json_object_get(run, "device_io");
    for (size_t at = 0; at < json_array_size(rows); at++) {
        const json_t *row = json_array_get(rows, at);
        const char *cause = text_at(row, "cause");
        const char *previous = at ? text_at(json_array_get(rows, at - 1), "cause") : "";
        if (strcmp(cause, previous) != 0) {
            fputs(at ? "\n" : "", stdout);
            heading(at ? "" : "Device I/O");
            printf("%s: ", cause);
        } else {
            fputs(", ", stdout);
        }
        printf("%s %s", space(run, number_at(row, "blocks")).text,
               strcmp(text_at(row, "op"), "read") == 0 ? "read" : "written");
    }
    fputs(json_array_size(rows) ? "\n" : "", stdout);
}

static void print_details(const json_t *run)
{
    enum { WIDTH = 84 };
    const char *name;
    json_t *value;
    json_t *details = json_object_get(run, "details");
    int column = 0, shown = 0;
    json_object_foreach (details, name, value) {
        if (shown++ == DETAILS_SHOWN) {
            putchar('\n');
            heading("");
            printf("and %zu more, in the view `details`",
                   json_object_size(details) - DETAILS_SHOWN);
            break;
        }
        if (column == 0 || column > WIDTH - 24) {
            fputs(column ? "\n" : "", stdout);
            heading(column ? "" : "Details");
            column = 0;
        }
        column += printf("%s%s %s", column ? ", " : "", name,
                         json_is_number(value) ? plain(json_number_value(value)).text : "-");
    }
    fputs(column ? "\n" : "", stdout);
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
    print_space(run);
    print_cache(run);
    print_switches(run);
    print_stages(run);
    print_traffic(run);
    print_details(run);
    if (json_array_size(json_object_get(run, "streams")) > 0) {
        putchar('\n');
        print_table(json_object_get(run, "streams"));
    }
}
