/* hiods-sim advise DATA... */
#include "advise/advise.h"
#include "advise/census/sketch.h"
#include "advise/page/page.h"
#include "advise/page/tables.h"
#include "advise/plan/planner.h"
#include "advise/sizing.h"
#include "advise/timing.h"
#include "cli/flags/advise_settings.h"
#include "cli/flags/capture_flags.h"
#include "cli/flags/question_flags.h"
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

static const struct table_room room = {.places = 10, .places_of_a_rule = 3, .name_bytes = 36};

static const struct flag workload_flag = {
    "workload", "TRACE",
    .help = "replay this block trace on each option, for its latency; it needs no content",
    .use = READS_PATH, .repeats = true};
static const struct flag page_flag = {
    "output", "FILE", "also write the plan as a page of HTML, to hand on", 'o', .use = WRITES_FILE};
static const struct flag save_flag = {
    "save", "FILE",
    .help = "also save what was read as a sketch, to give as DATA later or on another host",
    .use = WRITES_FILE};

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
    print_rows("The options, each at its best settings for all the data:",
               advice_options_table(advice));
    print_rows(
        "Where the savings are, and what deleting each place would free under the chosen option:",
        advice_places_table(advice, room));
    print_rows("The plan:", advice_rules_table(advice, room));
    puts("Risks and assumptions:");
    print_wrapped(text_at(advice, "basis"), printf("- "), 2);
    print_items(json_object_get(advice, "risks"));
    print_items(json_object_get(advice, "assumptions"));
    print_items(json_object_get(advice, "notes"));
    puts("\nCommands, of which none has been run:");
    json_array_foreach (json_object_get(advice, "options"), at, option)
        json_array_foreach (json_object_get(option, "commands"), line, command) {
            if (line == 0)
                printf("  # %s\n", text_at(option, "title"));
            printf("  %s\n", json_string_value(command));
        }
    json_t *planned = advice_plan_commands(advice);
    if (json_array_size(json_object_get(advice, "rules")) > 1 ||
        json_is_object(json_object_get(advice, "purchase")))
        json_array_foreach (planned, line, command)
            printf("%s  %s\n", line == 0 ? "\nThe plan's commands:\n" : "",
                   json_string_value(command));
    json_decref(planned);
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

/* A workload is replayed in place of any recording among the data. */
static bool decide_and_plan(struct decision *decision, const struct data_operands *data,
                            struct question question, struct progress *progress,
                            struct error *error)
{
    struct run_control control = {
        .stop = catch_interrupts(), .progress = progress_update, .context = progress};
    struct replaying replaying = {data->workload.count > 0 ? data->workload : data->traces,
                                  &control, data->warnings};
    if (!decide(decision, question, error))
        return false;
    decision->replay = data->workload.count > 0 ? WORKLOAD_REPLAYED
                       : data->has_recording && trace_files_can_be_reread(data->traces)
                           ? RECORDING_REPLAYED
                           : NO_REPLAY;
    bool is_timed = decision->replay != NO_REPLAY;
    return (!is_timed || time_options(decision, replaying, error)) &&
           plan_as_chosen(decision, error) && plan_for_each_place(decision, error) &&
           (!is_timed || time_plan(decision, replaying, error));
}

static json_t *advice_on(const struct arguments *arguments, struct data_operands *data,
                         struct question question, struct progress *progress, struct error *error)
{
    struct decision decision = {0};
    json_t *advice = decide_and_plan(&decision, data, question, progress, error)
                         ? decision_to_json(&decision, error)
                         : NULL;
    if (advice && data->has_recording && decision.replay == NO_REPLAY)
        json_append_format(
            data->warnings,
            "a pipe can be read only once, so the recording was not replayed for its latency");
    if (advice && decision.replay == NO_REPLAY)
        warn_of_replay_keys(arguments, question.config, data->warnings);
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
    struct config *config = config_of_sets(arguments, error);
    bool was_read =
        config && read_question(arguments, config, question, error) &&
        assume_no_compression(config, error) && data_operands_sort(&data, arguments, error) &&
        data_operands_add_workload(&data, arguments, &workload_flag, config, error) &&
        check_advise_settings(arguments, config, &data, error) &&
        check_output(arguments, &save_flag, error) && check_output(arguments, &page_flag, error) &&
        data_operands_read(&data, arguments, question, &progress, error);
    note_readings(arguments, data.notes);
    question->census = data.reading.census;
    question->earlier = data.earlier;
    question->has_sketches = inputs_have_current_sketch(&data.inputs);
    if (was_read && sketch)
        warn_of_share_of_sketch(&data);
    json_t *advice = was_read && (!sketch || sketch_save(data.reading.census, NULL, sketch,
                                                         arguments->inputs, error))
                         ? advice_on(arguments, &data, *question, &progress, error)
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
    .summary = "Say whether to deduplicate your data, with what, and what drives and memory to buy",
    .details =
        "DATA is folders, disk images, block devices, traces, or sketches from --save. It weighs\n"
        "doing nothing, ZFS, btrfs, dm-vdo and duperemove, and plans each folder. It only reads.\n"
        "With --workload, --set controller.target_latency=20ms rules out what has a longer p99.\n"
        "With --raw every file is data, even a trace or a sketch.\n"
        "Every saving is against what the data occupies today. For much data, give --read-share\n"
        "or --time-limit. After Ctrl-C, the same command goes on where the scan stopped.",
    .example = "advise /usr/include --data-size 2TB -o decision.html",
    .least_operands = 1,
    .most_operands = SIZE_MAX,
    .operand_kind = INPUT_SCANNED,
    .flags =
        FLAGS(&read_share_flag, &time_limit_flag, &data_size_flag, &growth_flag, &budget_flag,
              &layout_flag, &drive_flag, &drive_price_flag, &workload_flag, &page_flag, &save_flag,
              &exclude_flag, &one_file_system_flag, &raw_flag, &all_records_flag, &read_limit_flag,
              &restart_flag, &separate_flag, &sample_flag, &jobs_flag, &set_flag, &json_flag),
    .rules = RULES({&drive_price_flag, NEEDS, FLAGS(&drive_flag)}),
    .keys = KEYS(REPLAY_KEYS, SIZING_KEYS),
    .run = run,
};
