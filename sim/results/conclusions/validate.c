#include "results/conclusions/conclusions.h"

struct prose validation_answer(const struct validation_outcome *outcome)
{
    struct prose prose = {0};
    if (!outcome)
        return (struct prose){"The validation did not finish."};
    say(&prose, "%s",
        outcome->counts_differ ? "The space counts DIFFER."
                               : "The space counts agree and the read-back is clean.");
    say(&prose, " Simulated throughput is off by %+.1f%%, and mean latency by %+.1f%%.",
        outcome->throughput_error_percent, outcome->latency_error_percent);
    if (!outcome->is_calibrated)
        say(&prose, " The models are not calibrated for this device.");
    if (outcome->live_runs < 2)
        say(&prose, " One live run shows no spread; --repeat makes more.");
    return prose;
}
