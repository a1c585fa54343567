/* The check of the manual's layers, on a small tree of its own. */
#include "tests/support/test.h"

static const char *const cases[][2] = {
    {"true", NULL},
    {"echo '#include \"high/h.h\"' >> sim/low/h.h",
     "sim/low/h.h:2: sim/high is not in a lower layer than sim/low"},
    {"echo '#include \"../sim/low/h.h\"' >> volume/h.h",
     "volume/h.h:2: sim/low is not in a lower layer than volume"},
    {"echo '#include \"volume/h.h\"' >> sim/high/h.h",
     "sim/high/h.h:3: sim/high never uses volume"},
    {"mkdir sim/new; touch sim/new/n.c", "sim/new has no row"},
    {"rm -r volume", "volume has a row, but no source"},
};

TEST_EACH(an_include_that_breaks_the_layers_is_named, COUNT_OF(cases))
{
    output_of("for folder in docs sim/high sim/low volume; do mkdir -p $folder; "
              "echo '#include <stdio.h>' > $folder/h.h; done;"
              "echo '#include \"low/h.h\"' >> sim/high/h.h; %s",
              cases[_i][0]);
    write_file("docs/architecture.md", "| 2 | `sim/high` | A job | `volume` |\n"
                                       "| 1 | `sim/low` | A job | |\n"
                                       "| 1 | `volume` | A job | |\n");
    struct outcome outcome = shell("$ROOT/scripts/check_layers.py .");
    ck_assert_int_eq(outcome.status, cases[_i][1] != NULL);
    if (cases[_i][1])
        assert_contains(outcome.err, cases[_i][1]);
}
