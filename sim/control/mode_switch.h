/* HIODS's rule for changing between inline and offline deduplication (section 4.3). */
#pragma once

#include "config/option.h"
#include "control/mode.h"

enum detector { DETECTOR_GAP, DETECTOR_UTILISATION };

struct switch_options {
    int initial_mode;
    int64_t stress_gap_ns;
    double stress_share;
    int64_t recent_ns;
    int64_t to_offline_after, to_inline_after;
    /* Beyond the thesis. */
    int detector;
    double high_utilisation, low_utilisation, tolerance;
};

extern const struct option switch_options[];

/* What the engine did in one period. */
struct measurement {
    double iops, target_iops; /* the target is NaN when there is no goal */
    double stress_share;      /* of requests that came hard on the heels of the one before */
    int64_t quiet_ns;         /* since the last request */
    double serving_share;     /* of the threads' time, spent on requests */
    double demand_share;      /* of the time, with a request in service or waiting for a thread */
};

struct mode_switch {
    struct switch_options options;
    enum dedup_mode mode;
    int64_t streak;   /* measurements in a row that call for the other mode */
    char reason[160]; /* for the latest change */
};

void mode_switch_init(struct mode_switch *mode_switch, const struct switch_options *options);

/* True if this measurement changed the mode. */
bool mode_switch_update(struct mode_switch *mode_switch, const struct measurement *measurement);
