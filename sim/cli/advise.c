/* hiods-sim advise DATA... */
#include "advise/advise.h"
#include "advise/census/sketch.h"
#include "advise/page/page.h"
#include "advise/page/tables.h"
#include "advise/sizing.h"
#include "advise/timing.h"
#include "cli/flags/advise_settings.h"
#include "cli/flags/capture_flags.h"
#include "cli/flags/reading_flags.h"
#include "cli/flags/scan_flags.h"
#include "cli/print/print.h"
#include "cli/print/table.h"
#include "cli/print/wrap.h"
#include "cli/setup/config.h"
#include "cli/setup/data_operands.h"
#include "cli/setup/interrupts.h"

#include <errno.h>
#include <signal.h>
#include <string.h>

enum { MOST_PLACES = 10 };

static const struct flag data_size_flag = {
    "data-size", "SIZE", .help = "the input is only a part of this much data, such as 20TB"};
static const struct flag growth_flag = {
    "growth", "FACTOR",
    .help = "the data will multiply by this, as in 1.5, or grow by this, as in 50%"};
static const struct flag budget_flag = {"memory", "SIZE",
                                        .help = "choose only what needs no more memory than this"};
static const struct flag page_flag = {
    "output", "FILE", "also write the decision as one page of HTML", 'o', .use = WRITES_FILE};
static const struct flag save_flag = {
    "save", "FILE",
    .help = "also save what was read as a sketch, to give as DATA later or on another host",
    .use = WRITES_FILE};

/* A bare 50 is a factor, though it may have been meant as a percentage. */
static bool read_growth(const struct arguments *arguments, double *growth, struct error *error)
{
    enum { LARGEST_USUAL_FACTOR = 5 };
    const char *text = argument(arguments, &growth_flag, "1");
    bool is_number = argument_number(arguments, &growth_flag,
                                     (struct hiods_option){.type = HIODS_REAL, .max = 1e6}, growth,
                                     &(struct error){0});
    if (!is_number || (*growth < 1 && !strchr(text, '%')))
        return fail_input(error,
                          "--growth %s: expected the growth over the whole period, as a factor of "
                          "at least 1, such as 1.5, or as a percentage, such as 50%%",
                          text);
    if (strchr(text, '%')) {
        *growth += 1;
        announce_readings(
            arguments,
            json_pack("[o]", json_sprintf("--growth %s is read as growing to %g times the size",
                                          text, *growth)));
    } else if (*growth >= LARGEST_USUAL_FACTOR && !strpbrk(text, "xX")) {
        announce_readings(
            arguments,
            json_pack(
                "[o]",
                json_sprintf("--growth %s is read as growing to %g times the size, and not by %g%%",
                             text, *growth, *growth)));
    }
    return true;
}

static bool read_question(const struct arguments *arguments, struct question *question,
                          struct error *error)
{
    *question = (struct question){.data_bytes = NAN, .growth = 1, .memory_bytes = INFINITY};
    return argument_large_size(arguments, &data_size_flag,
                               (struct hiods_option){.min = 1, .max = 4096.0 * TIB},
                               &question->data_bytes, error) &&
           read_growth(arguments, &question->growth, error) &&
           argument_large_size(arguments, &budget_flag, (struct hiods_option){.max = 4096.0 * TIB},
                               &question->memory_bytes, error);
}

static void note_readings(const struct arguments *arguments, json_t *notes)
{
    for (size_t at = 0; at < json_array_size(arguments->readings); at++)
        json_append_format(notes, "%s.",
                           json_string_value(json_array_get(arguments->readings, at)));
}

/* No advice may rest on compressed sizes that the user did not give and no scan measured. */
static bool assume_no_compression(struct config *config, struct error *error)
{
    return config_is_given(config, "compression.incompressible") ||
           config_set(config, "compression.incompressible", "1", error);
}

static void print_rows(const char *heading, json_t *rows)
{
    if (json_array_size(rows) > 0) {
        printf("%s\n", heading);
        print_table(rows);
        putchar('\n');
    }
    json_decref(rows);
}

static void print_items(const json_t *sentences)
{
    for (size_t at = 0; at < json_array_size(sentences); at++)
        print_wrapped(json_string_value(json_array_get(sentences, at)), printf("- "), 2);
}

static void print_advice(const json_t *advice)
{
    const json_t *option, *command;
    size_t at, line;
    print_rows("The options, each at its best settings:", advice_options_table(advice));
    print_rows(
        "Where the savings are, and what deleting each place would free under the chosen option:",
        advice_places_table(advice, MOST_PLACES));
    puts("Risks and assumptions:");
    print_wrapped(text_at(advice, "basis"), printf("- "), 2);
    print_items(json_object_get(advice, "risks"));
    print_items(json_object_get(advice, "assumptions"));
    print_items(json_object_get(advice, "notes"));
    puts("\nCommands, of which none has been run:");
    json_array_foreach (json_object_get(advice, "options"), at, option)
        json_array_foreach (json_object_get(option, "commands"), line, command)
            printf("  # %s\n  %s\n", text_at(option, "title"), json_string_value(command));
    putchar('\n');
    print_wrapped(text_at(advice, "answer"), 0, 0);
}

static bool write_page(const struct arguments *arguments, const json_t *advice, struct error *error)
{
    const char *path = argument(arguments, &page_flag, NULL);
    struct output output;
    return !path || (output_open(&output, path, arguments->inputs, error) &&
                     output_close(&output, advice_page_write(output.file, advice, error), error));
}

static json_t *advice_on(struct data_operands *data, struct question question,
                         struct progress *progress, struct error *error)
{
    struct decision decision;
    struct run_control control = {
        .stop = catch_interrupts(), .progress = progress_update, .context = progress};
    bool can_time = data->has_recording && trace_files_can_be_reread(data->traces);
    json_t *advice = decide(&decision, question, error) &&
                             (!can_time || time_options(&decision, data->traces, &control, error))
                         ? decision_to_json(&decision, error)
                         : NULL;
    if (data->has_recording && !can_time)
        json_append_format(
            data->warnings,
            "a pipe can be read only once, so the recording was not replayed for its latency");
    if (!can_time)
        warn_of_replay_keys(question.config, data->warnings);
    if (data->reading.census->totals.synthetic_blocks > 0)
        json_append_format(data->warnings,
                           config_number(question.config, "compression.incompressible") == 1
                               ? "the trace does not say how far its data compresses, so it is "
                                 "taken not to; a scan of the data would tell"
                               : "the compressed sizes are synthetic, as you set them");
    census_warn_of_sizes(data->reading.census, data->warnings);
    json_object_set(advice, "warnings", data->warnings);
    json_object_set(advice, "notes", data->notes);
    return advice;
}

struct interim {
    struct question question;
    struct progress *progress;
};

/* Shows the interval as it narrows, so that the user can tell when to stop. */
static void print_interim(void *context, const struct census *census)
{
    struct interim *interim = context;
    struct decision decision;
    interim->question.census = census;
    if (!decide(&decision, interim->question, &(struct error){0}))
        return;
    enum system shown =
        decision.choice != SYSTEM_NONE ? decision.choice : smallest_of(&decision, true, false);
    const struct cost *costs = decision.options[shown].costs;
    progress_end(interim->progress);
    fprintf(stderr,
            "hiods-sim: after %.3g%% of the data, %s needs from %s to %s of disk, against %s if "
            "nothing is done\n",
            100 * census->read_share, system_types[shown]->noun,
            SIZE_TEXT(costs[SAMPLE_LOW].disk_bytes), SIZE_TEXT(costs[SAMPLE_HIGH].disk_bytes),
            SIZE_TEXT(likely_cost(&decision, SYSTEM_NONE)->disk_bytes));
}

static bool check_output(const struct arguments *arguments, const struct flag *flag,
                         struct error *error)
{
    return !has_flag(arguments, flag) ||
           output_check(argument(arguments, flag, NULL), arguments->inputs, error);
}

/* A time limit, Ctrl-C or an earlier scan's checkpoint leaves a share that no other scan has. */
static void warn_of_share_of_sketch(const struct data_operands *data)
{
    double share = data->reading.census->read_share;
    if (data->files.count > 0 && share != data->reading.share)
        json_append_format(
            data->warnings,
            "the sketch has %.6g%% of the data, and merges only with inputs of the same share. To "
            "merge it, give each scan one --read-share, of at least that much",
            100 * share);
}

/* A reader that has gone must not end the program before the scan is kept. */
static bool deliver(const struct arguments *arguments, const json_t *advice, struct error *error)
{
    signal(SIGPIPE, SIG_IGN);
    if (has_flag(arguments, &json_flag))
        print_json(advice);
    else
        print_advice(advice);
    bool is_printed = fflush(stdout) == 0 || errno == EPIPE;
    int cause = errno;
    if (is_printed)
        clearerr(stdout);
    return write_page(arguments, advice, error) &&
           (is_printed || fail_run(error, "standard output: %s", strerror(cause)));
}

static bool run(const struct arguments *arguments, struct error *error)
{
    struct progress progress = progress_begin();
    struct interim interim = {.progress = &progress};
    struct question *question = &interim.question;
    struct data_operands data = {.reading = {.after_pass = print_interim, .context = &interim}};
    const char *sketch = argument(arguments, &save_flag, NULL);
    struct config *config =
        read_question(arguments, question, error) ? config_of_sets(arguments, error) : NULL;
    question->config = config;
    bool was_read = config && assume_no_compression(config, error) &&
                    data_operands_sort(&data, arguments, error) &&
                    check_advise_settings(arguments, config, &data, error) &&
                    check_output(arguments, &save_flag, error) &&
                    check_output(arguments, &page_flag, error) &&
                    data_operands_read(&data, arguments, question, &progress, error);
    note_readings(arguments, data.notes);
    question->census = data.reading.census;
    question->earlier = data.earlier;
    question->has_sketches = inputs_have_current_sketch(&data.inputs);
    if (was_read && sketch)
        warn_of_share_of_sketch(&data);
    json_t *advice = was_read && (!sketch || sketch_save(data.reading.census, NULL, sketch,
                                                         arguments->inputs, error))
                         ? advice_on(&data, *question, &progress, error)
                         : NULL;
    progress_end(&progress);
    print_warnings(data.warnings);
    bool ok = advice && deliver(arguments, advice, error);
    if (ok)
        reading_end(&data.reading);
    else if (was_read && census_sum(question->census).blocks > 0 && reading_keep(&data.reading))
        fputs("hiods-sim: the scan has been kept, so the command will not read the data again\n",
              stderr);
    json_decref(advice);
    data_operands_release(&data);
    config_destroy(config);
    return ok;
}

const struct command advise_command = {
    .name = "advise",
    .operands = "DATA...",
    .summary =
        "Say whether to deduplicate your data, with what, and what disk and memory that needs",
    .details =
        "DATA is folders, disk images, block devices, traces, or sketches from --save. It weighs\n"
        "doing nothing, ZFS with and without deduplication, dm-vdo and duperemove. It only reads.\n"
        "With --raw every file is data, even a trace or a sketch.\n"
        "Every saving is against what the data occupies today. For much data, give --read-share\n"
        "or --time-limit. After Ctrl-C, the same command goes on where the scan stopped.",
    .example = "advise /usr/include --data-size 2TB -o decision.html",
    .least_operands = 1,
    .most_operands = SIZE_MAX,
    .operand_kind = INPUT_SCANNED,
    .flags = FLAGS(&read_share_flag, &time_limit_flag, &data_size_flag, &growth_flag, &budget_flag,
                   &page_flag, &save_flag, &exclude_flag, &one_file_system_flag, &raw_flag,
                   &all_records_flag, &read_limit_flag, &restart_flag, &separate_flag, &sample_flag,
                   &jobs_flag, &set_flag, &json_flag),
    .keys = KEYS(REPLAY_KEYS, SIZING_KEYS),
    .run = run,
};
