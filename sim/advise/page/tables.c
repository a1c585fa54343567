#include "advise/page/tables.h"

#include "base/base.h"
#include "config/json_file.h"
#include "results/conclusions/prose.h"

#include <string.h>

/* A narrow or even interval is shown as a margin, and one that would not show at all is left out.
 */
static json_t *range_of(const json_t *option, const char *key)
{
    double value = number_at(option, key),
           low = number_at(json_object_get(option, "sample_low"), key),
           high = number_at(json_object_get(option, "sample_high"), key);
    double margin = 100 * fmax(high - value, value - low) / value;
    if (high == 0)
        return json_string("-");
    if (!(margin >= 0.05))
        return json_string(SIZE_TEXT(value));
    bool is_even = 100 * fmin(high - value, value - low) / value > margin / 2;
    if (margin < (is_even ? 30 : 5))
        return json_sprintf("%s ±%.*f%%", SIZE_TEXT(value), margin < 10, margin);
    return json_sprintf("%s (%s to %s)", SIZE_TEXT(value), SIZE_TEXT(low), SIZE_TEXT(high));
}

static json_t *saving_of(const json_t *option, const json_t *today)
{
    double percent = round(100 * number_at(option, "saved_bytes") / number_at(today, "disk_bytes"));
    return percent > 0 ? json_sprintf("%.0f%%", percent)
                       : json_string(option == today ? "-" : "nothing");
}

static json_t *time_of(const json_t *option, const char *key)
{
    return json_string(isnan(number_at(option, key)) ? "-"
                                                     : TIME_TEXT(1e3 * number_at(option, key)));
}

static json_t *break_even_of(const json_t *option)
{
    double bytes = number_at(option, "break_even_bytes");
    return json_string(strcmp(text_at(option, "name"), "none") == 0 ? "-"
                       : isnan(bytes)                               ? "never"
                       : bytes < 2 * MIB                            ? "at once"
                                                                    : SIZE_TEXT(bytes));
}

json_t *advice_options_table(const json_t *advice)
{
    const json_t *options = json_object_get(advice, "options"), *option;
    json_t *rows = json_array();
    size_t at;
    json_array_foreach (options, at, option) {
        bool is_chosen =
            json_equal(json_object_get(option, "name"), json_object_get(advice, "choice"));
        json_t *row = json_pack(
            "{so ss so so so so so}", "option",
            json_sprintf("%s%s", text_at(option, "title"),
                         is_chosen                                       ? " (chosen)"
                         : json_is_true(json_object_get(option, "fits")) ? ""
                                                                         : " (does not fit)"),
            "settings", *text_at(option, "settings") ? text_at(option, "settings") : "-", "stored",
            range_of(option, "stored_bytes"), "disk", range_of(option, "disk_bytes"), "saves",
            saving_of(option, json_array_get(options, 0)), "memory",
            range_of(option, "memory_bytes"), "breaks even", break_even_of(option));
        if (!isnan(number_at(json_array_get(options, 0), "latency_p99_us")))
            json_object_update_new(row,
                                   json_pack("{so so}", "p99", time_of(option, "latency_p99_us"),
                                             "flush", time_of(option, "flush_latency_mean_us")));
        json_array_append_new(rows, row);
    }
    return rows;
}

static json_t *with_margin(const json_t *place, const char *key, const char *margin_key)
{
    double margin = number_at(place, margin_key);
    if (2 * margin > number_at(place, "bytes"))
        return json_string("too little read");
    return margin > 0 ? json_sprintf("%s ±%s", SIZE_TEXT(number_at(place, key)), SIZE_TEXT(margin))
                      : json_string(SIZE_TEXT(number_at(place, key)));
}

/* A long name keeps its end, which tells it from its neighbours. */
static json_t *shortened(const char *name)
{
    enum { LONGEST_NAME = 36 };
    const char *end = name + strlen(name), *start = end - min_u64(strlen(name), LONGEST_NAME);
    while ((*start & 0xc0) == 0x80)
        start++;
    return json_sprintf("%s%s", start > name ? "…" : "", start);
}

json_t *advice_places_table(const json_t *advice, size_t most)
{
    const json_t *places = json_object_get(advice, "places");
    json_t *rows = json_array();
    for (size_t at = 0; json_array_size(places) > 1 && at < min_u64(most, json_array_size(places));
         at++) {
        const json_t *place = json_array_get(places, at),
                     *partner = json_array_get(json_object_get(place, "shared_with"), 0);
        json_array_append_new(
            rows, json_pack("{so ss so so so so}", "place", shortened(text_at(place, "name")),
                            "size", SIZE_TEXT(number_at(place, "bytes")), "alone",
                            with_margin(place, "alone_bytes", "alone_bytes_ci95"), "shared",
                            with_margin(place, "shared_bytes", "shared_bytes_ci95"), "most with",
                            shortened(partner ? text_at(partner, "name") : "-"), "deleting frees",
                            with_margin(place, "freed_bytes", "freed_bytes_ci95")));
    }
    return rows;
}
