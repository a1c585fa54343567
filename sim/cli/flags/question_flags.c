#include "cli/flags/question_flags.h"

#include "config/json_file.h"

#include <string.h>

/* Unless the user names the kind of drive, one of this size or more is taken to be a hard disk. */
#define LEAST_ASSUMED_HARD_DISK 4e12

const struct flag data_size_flag = {
    "data-size", "SIZE", .help = "the input is only a part of this much data, such as 20TB"};
const struct flag growth_flag = {
    "growth", "FACTOR",
    .help = "the data will multiply by this, as in 1.5, or grow by this, as in 50%"};
const struct flag budget_flag = {"memory", "SIZE",
                                 .help = "choose only what needs no more memory than this"};
const struct flag layout_flag = {
    "layout", "LAYOUT", .help = "count the drives as single, mirror, raidz1, raidz2 or raidz3"};
const struct flag drive_flag = {"drive", "SIZE", .help = "count drives of this size, such as 16TB"};
const struct flag drive_price_flag = {
    "drive-price", "N",
    .help = "one such drive costs this much, as a plain number in any currency"};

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

static bool read_drives(const struct arguments *arguments, const struct config *config,
                        struct drive_offer *offer, struct error *error)
{
    int layout = LAYOUT_SINGLE;
    *offer =
        (struct drive_offer){has_flag(arguments, &layout_flag) || has_flag(arguments, &drive_flag),
                             .drive_bytes = NAN, .drive_price = NAN};
    if (!argument_choice(arguments, &layout_flag,
                         (struct hiods_option){.choices = drive_layout_names}, &layout, error) ||
        !argument_large_size(arguments, &drive_flag,
                             (struct hiods_option){.min = 64 * MIB, .max = 4096.0 * TIB},
                             &offer->drive_bytes, error) ||
        !argument_number(arguments, &drive_price_flag,
                         (struct hiods_option){.type = HIODS_REAL, .max = 1e12},
                         &offer->drive_price, error))
        return false;
    offer->layout = (enum drive_layout)layout;
    bool names_kind = config_has_typed(config, "device.model") ||
                      config_has_typed(config, "device.nvme.") ||
                      config_is_given(config, "hardware");
    offer->are_hard_disks =
        strcmp(json_string_value(config_value(config, "device.model")), "hdd") == 0 ||
        (!names_kind && offer->drive_bytes >= LEAST_ASSUMED_HARD_DISK);
    return true;
}

static bool is_in_decimal(const struct arguments *arguments, const struct flag *flag)
{
    struct quantity quantity;
    return quantity_read(argument(arguments, flag, ""), DIMENSION_BYTES, &quantity) &&
           quantity.in_binary > quantity.value;
}

bool read_question(const struct arguments *arguments, const struct config *config,
                   struct question *question, struct error *error)
{
    const struct flag *disk_flag =
        has_flag(arguments, &data_size_flag) ? &data_size_flag : &drive_flag;
    *question = (struct question){
        .config = config,
        .data_bytes = NAN,
        .growth = 1,
        .memory_bytes = INFINITY,
        .units = {is_in_decimal(arguments, disk_flag), is_in_decimal(arguments, &budget_flag)}};
    return argument_large_size(arguments, &data_size_flag,
                               (struct hiods_option){.min = 1, .max = 4096.0 * TIB},
                               &question->data_bytes, error) &&
           read_growth(arguments, &question->growth, error) &&
           argument_large_size(arguments, &budget_flag, (struct hiods_option){.max = 4096.0 * TIB},
                               &question->memory_bytes, error) &&
           read_drives(arguments, config, &question->drives, error);
}
