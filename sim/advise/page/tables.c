#include "advise/page/tables.h"

#include "base/base.h"
#include "config/json_file.h"
#include "results/conclusions/prose.h"

#include <string.h>

struct user_units units_of(const json_t *advice)
{
    const json_t *units = json_object_get(advice, "units");
    return (struct user_units){json_is_true(json_object_get(units, "disk_is_decimal")),
                               json_is_true(json_object_get(units, "memory_is_decimal"))};
}

/* A narrow or even interval is shown as a margin, and one that would not show at all is left out.
 */
static json_t *range_text(struct user_units units, double value, double low, double high)
{
    double margin = 100 * fmax(high - value, value - low) / value;
    if (high == 0)
        return json_string("-");
    if (!(margin >= 0.05))
        return json_string(DISK_TEXT(units, value));
    bool is_even = 100 * fmin(high - value, value - low) / value > margin / 2;
    if (margin < (is_even ? 30 : 5))
        return json_sprintf("%s ±%.*f%%", DISK_TEXT(units, value), margin < 10, margin);
    return json_sprintf("%s (%s to %s)", DISK_TEXT(units, value), DISK_TEXT(units, low),
                        DISK_TEXT(units, high));
}

static json_t *range_of(struct user_units units, const json_t *option, const char *key)
{
    double value = number_at(option, key), erratic = fmax(0, number_at(option, "erratic_bytes")),
           low = number_at(json_object_get(option, "sample_low"), key),
           high = number_at(json_object_get(option, "sample_high"), key) + erratic;
    return erratic > 0.05 * value
               ? json_sprintf("%s to %s", DISK_TEXT(units, low), DISK_TEXT(units, high))
               : range_text(units, value, low, high);
}

static json_t *memory_of(struct user_units units, const json_t *row)
{
    return number_at(row, "memory_bytes") > 0
               ? json_sprintf("%s to %s", MEMORY_TEXT(units, number_at(row, "memory_low_bytes")),
                              MEMORY_TEXT(units, number_at(row, "memory_high_bytes")))
               : json_string("-");
}

static json_t *saving_of(const json_t *option, const json_t *today)
{
    double percent =
        round(100 * (number_at(option, "saved_bytes") - number_at(option, "erratic_bytes")) /
              number_at(today, "disk_bytes"));
    return percent > 0 ? json_sprintf("%.0f%%", percent)
                       : json_string(option == today ? "-" : "nothing");
}

static json_t *time_of(const json_t *option, const char *key)
{
    return json_string(isnan(number_at(option, key)) ? "-"
                                                     : TIME_TEXT(1e3 * number_at(option, key)));
}

static json_t *break_even_of(struct user_units units, const json_t *option)
{
    double bytes = number_at(option, "break_even_bytes");
    return json_string(strcmp(text_at(option, "name"), "none") == 0 ? "-"
                       : isnan(bytes)                               ? "never"
                       : bytes < 2 * MIB                            ? "at once"
                                                                    : DISK_TEXT(units, bytes));
}

json_t *advice_options_table(const json_t *advice)
{
    const json_t *options = json_object_get(advice, "options"), *option;
    struct user_units units = units_of(advice);
    bool has_one_rule = json_array_size(json_object_get(advice, "rules")) == 1;
    json_t *rows = json_array();
    size_t at;
    json_array_foreach (options, at, option) {
        bool is_chosen =
            json_equal(json_object_get(option, "name"), json_object_get(advice, "choice"));
        const char *mark = !is_chosen     ? text_at(option, "obstacle")
                           : has_one_rule ? "chosen"
                                          : "best alone";
        json_t *row = json_pack(
            "{so ss so so so so so}", "option",
            mark ? json_sprintf("%s (%s)", text_at(option, "title"), mark)
                 : json_string(text_at(option, "title")),
            "settings", *text_at(option, "settings") ? text_at(option, "settings") : "-", "stored",
            range_of(units, option, "stored_bytes"), "disk", range_of(units, option, "disk_bytes"),
            "saves", saving_of(option, json_array_get(options, 0)), "memory",
            memory_of(units, option), "breaks even", break_even_of(units, option));
        if (!isnan(number_at(option, "drives")))
            json_object_set(row, "drives", json_object_get(option, "drives"));
        if (!isnan(number_at(json_array_get(options, 0), "latency_p99_us")))
            json_object_update_new(row,
                                   json_pack("{so so}", "p99", time_of(option, "latency_p99_us"),
                                             "flush", time_of(option, "flush_latency_mean_us")));
        json_array_append_new(rows, row);
    }
    return rows;
}

static json_t *with_margin(struct user_units units, const json_t *place, const char *key,
                           const char *margin_key)
{
    double margin = number_at(place, margin_key);
    if (2 * fmax(margin, number_at(place, "alone_bytes_ci95")) > number_at(place, "bytes"))
        return json_string("too little read");
    return margin > 0 ? json_sprintf("%s ±%s", DISK_TEXT(units, number_at(place, key)),
                                     DISK_TEXT(units, margin))
                      : json_string(DISK_TEXT(units, number_at(place, key)));
}

/* A long name keeps its end, which tells it from its neighbours. */
static json_t *shortened(const char *name, size_t longest)
{
    const char *end = name + strlen(name), *start = end - min_u64(strlen(name), longest);
    while ((*start & 0xc0) == 0x80)
        start++;
    return json_sprintf("%s%s", start > name ? "…" : "", start);
}

json_t *advice_places_table(const json_t *advice, struct table_room room)
{
    const json_t *places = json_object_get(advice, "places");
    struct user_units units = units_of(advice);
    json_t *rows = json_array();
    for (size_t at = 0;
         json_array_size(places) > 1 && at < min_u64(room.places, json_array_size(places)); at++) {
        const json_t *place = json_array_get(places, at),
                     *partner = json_array_get(json_object_get(place, "shared_with"), 0);
        json_array_append_new(
            rows,
            json_pack(
                "{so ss so so so so so}", "place",
                shortened(text_at(place, "name"), room.name_bytes), "size",
                DISK_TEXT(units, number_at(place, "bytes")), "alone",
                with_margin(units, place, "alone_bytes", "alone_bytes_ci95"), "shared",
                with_margin(units, place, "shared_bytes", "shared_bytes_ci95"), "repeats, zeros",
                with_margin(units, place, "repeated_bytes", "alone_bytes_ci95"), "most with",
                shortened(partner ? text_at(partner, "name") : "-", room.name_bytes),
                "deleting frees", with_margin(units, place, "freed_bytes", "freed_bytes_ci95")));
    }
    return rows;
}

static json_t *places_of(const json_t *rule, struct table_room room)
{
    const json_t *places = json_object_get(rule, "places");
    size_t count = json_array_size(places),
           named = count > room.places_of_a_rule ? room.places_of_a_rule - 1 : count;
    struct prose prose = {0};
    for (size_t at = 0; at < named; at++) {
        json_t *name = shortened(json_string_value(json_array_get(places, at)), room.name_bytes);
        say(&prose, "%s%s", at > 0 ? ", " : "", json_string_value(name));
        json_decref(name);
    }
    if (named < count)
        say(&prose, " and %zu more", count - named);
    return json_text(prose.text);
}

json_t *advice_rules_table(const json_t *advice, struct table_room room)
{
    const json_t *rules = json_object_get(advice, "rules"), *rule;
    struct user_units units = units_of(advice);
    json_t *rows = json_array();
    for (size_t at = 0; json_array_size(rules) > 1 && (rule = json_array_get(rules, at)); at++) {
        json_t *row = json_pack("{so ss ss ss ss so}", "places", places_of(rule, room), "option",
                                text_at(rule, "title"), "settings",
                                *text_at(rule, "settings") ? text_at(rule, "settings") : "-",
                                "data", DISK_TEXT(units, number_at(rule, "data_bytes")), "disk",
                                DISK_TEXT(units, number_at(rule, "disk_bytes")), "memory",
                                memory_of(units, rule));
        if (!isnan(number_at(json_object_get(advice, "plan_total"), "latency_p99_us")))
            json_object_set_new(row, "p99", time_of(rule, "latency_p99_us"));
        json_array_append_new(rows, row);
    }
    return rows;
}

static void compare(json_t *rows, const char *what, json_t *today, json_t *planned)
{
    json_array_append_new(rows, json_pack("{ss so so}", " ", what, "Stored as today", today,
                                          "With the plan", planned));
}

static json_t *count_of(const json_t *object, const char *key)
{
    return json_string(COUNT_TEXT(number_at(object, key)));
}

json_t *advice_comparison_table(const json_t *advice)
{
    const json_t *today = json_array_get(json_object_get(advice, "options"), 0),
                 *total = json_object_get(advice, "plan_total"),
                 *purchase = json_object_get(advice, "purchase");
    struct user_units units = units_of(advice);
    /* The sample's interval says little of a projection. */
    bool is_projected = json_is_true(json_object_get(advice, "is_projected"));
    json_t *rows = json_array(),
           *what = json_sprintf("Disk for %s of data, before redundancy",
                                DISK_TEXT(units, number_at(advice, "planned_bytes")));
    compare(rows, json_string_value(what),
            json_string(DISK_TEXT(units, number_at(today, "disk_bytes"))),
            is_projected
                ? json_sprintf("about %s", DISK_TEXT(units, number_at(total, "disk_bytes")))
                : range_text(units, number_at(total, "disk_bytes"),
                             number_at(total, "disk_low_bytes"),
                             number_at(total, "disk_high_bytes")));
    json_decref(what);
    compare(rows, "Further memory", json_string("none"),
            number_at(total, "memory_bytes") > 0 ? memory_of(units, total) : json_string("none"));
    if (!isnan(number_at(advice, "drives")))
        compare(rows, "Drives", count_of(purchase, "drives_today"), count_of(advice, "drives"));
    if (number_at(purchase, "special_vdev_drives") > 0)
        compare(rows, "Further SSDs", json_string("none"),
                count_of(purchase, "special_vdev_drives"));
    if (!isnan(number_at(purchase, "cost")))
        compare(rows,
                number_at(total, "memory_bytes") > 0 ? "Cost of the drives alone"
                                                     : "Cost of the drives",
                count_of(purchase, "cost_today"), count_of(purchase, "cost"));
    if (!isnan(number_at(today, "latency_p99_us")))
        compare(rows, "Simulated p99: 99% of requests take less than",
                time_of(today, "latency_p99_us"), time_of(total, "latency_p99_us"));
    if (!isnan(number_at(advice, "latency_goal_us")))
        compare(rows, "Your goal for the p99", time_of(advice, "latency_goal_us"),
                time_of(advice, "latency_goal_us"));
    return rows;
}

json_t *advice_plan_commands(const json_t *advice)
{
    json_t *commands = json_array();
    const json_t *rule;
    size_t at;
    json_array_extend(commands, json_object_get(json_object_get(advice, "purchase"), "commands"));
    json_array_foreach (json_object_get(advice, "rules"), at, rule)
        json_array_extend(commands, json_object_get(rule, "commands"));
    return commands;
}
