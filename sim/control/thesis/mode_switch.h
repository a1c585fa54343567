/* HIODS's rule for changing between inline and offline deduplication, from section 4.3 of the
 * thesis. The engine goes offline after several periods in a row under stress and below the goal,
 * and comes back after several without stress. */
#pragma once

#include "hiods-control.h"

enum detector { DETECTOR_GAP, DETECTOR_UTILISATION };

struct switch_options {
    int initial_mode;
    int64_t stress_gap_ns;
    double stress_share;
    int64_t recent_ns;
    int64_t to_offline_after, to_inline_after;
    /* The thesis does not have these. Their defaults change nothing. */
    int detector;
    double high_utilisation, low_utilisation, tolerance;
};

/* A measurement says what the engine did in one period. */
struct measurement {
    double iops, target_iops; /* The target is NaN when there is no goal. */
    double stress_share;      /* This share of the requests closely followed the one before. */
    int64_t quiet_ns;         /* The last request left the engine this long ago. */
    double serving_share;     /* The threads spent this share of their time on requests. */
    double demand_share; /* A request was in the engine or the device for this share of the time. */
};

struct mode_switch {
    struct switch_options options;
    enum hiods_mode mode;
    int64_t streak;   /* This many measurements in a row have called for the other mode. */
    char reason[160]; /* This explains the latest change. */
};

/* Returns true if this measurement changed the mode. */
bool mode_switch_update(struct mode_switch *mode_switch, const struct measurement *measurement);
