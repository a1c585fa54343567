#include "cli/flags/legend_flags.h"

#include "config/json_file.h"

#include <string.h>

const struct flag shown_schemes_flag = {"schemes", "A,B,...",
                                        .help = "show only these schemes, in this order"};
const struct flag label_flag = {"label", "NAME=TEXT",
                                .help = "call a scheme, a run's number, a swept key or value, or a "
                                        "metric by this text; may be repeated",
                                .repeats = true};

bool legend_read(const struct arguments *arguments, struct legend *legend, struct error *error)
{
    *legend = (struct legend){json_object(), json_object(), json_object(), json_object()};
    const char *list = argument(arguments, &shown_schemes_flag, NULL), *label;
    for (const char *name = list; name; name = strchr(name, ',') ? strchr(name, ',') + 1 : NULL)
        if (strcspn(name, ",") == 0 ||
            json_object_setn_new(legend->schemes, name, strcspn(name, ","),
                                 json_integer((json_int_t)json_object_size(legend->schemes) + 1)) !=
                0)
            return fail_input(error, "--schemes %s: expected names with commas between them", list);
    for (size_t at = 0; (label = argument_at(arguments, &label_flag, at)); at++) {
        const char *equals = strchr(label, '=');
        if (!equals || equals == label || !equals[1] ||
            json_object_setn_new(legend->labels, label, (size_t)(equals - label),
                                 json_text(equals + 1)) != 0)
            return fail_input(error, "--label %s: expected NAME=TEXT", label);
    }
    return true;
}

static void warn_of_unseen(json_t *wanted, const json_t *seen, const char *flag, const char *noun)
{
    const char *name;
    json_t *value;
    json_object_foreach (wanted, name, value)
        if (!json_object_get(seen, name))
            fprintf(stderr,
                    "hiods-sim: warning: --%s %s has no effect, since no figure has that %s in its "
                    "legend\n",
                    flag, name, noun);
}

void warn_of_unused_legend(const struct legend *legend)
{
    warn_of_unseen(legend->schemes, legend->seen_schemes, "schemes", "scheme");
    warn_of_unseen(legend->labels, legend->seen_names, "label", "name");
}

void legend_release(struct legend *legend)
{
    json_decref(legend->schemes);
    json_decref(legend->labels);
    json_decref(legend->seen_schemes);
    json_decref(legend->seen_names);
}
