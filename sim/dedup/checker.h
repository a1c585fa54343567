/* --check: holds a scheme to a plain map of what was last written. The checker sees only requests
 * and the device operations of their plans, and keeps its own picture of the device. */
#pragma once

#include "dedup/scheme.h"
#include "kernel/content_map.h"

/* Starts zeroed. */
struct checker {
    struct content_map written; /* by logical address */
    struct content_map device;  /* by physical address */
};

void checker_release(struct checker *checker);

/* The application wrote this. */
bool checker_expect(struct checker *checker, const struct request *request, struct error *error);

/* The scheme served the request with this plan. A read must fetch what was last written. */
bool checker_follow(struct checker *checker, const struct request *request, const struct plan *plan,
                    struct error *error);

/* Reads every address back and recounts the store. It disturbs the scheme, so it comes last. */
bool checker_finish(struct checker *checker, struct scheme *scheme, struct error *error);
