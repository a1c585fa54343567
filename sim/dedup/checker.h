/* --check: holds a scheme to a plain map of what was last written. The checker sees only requests
 * and the device operations of their plans, and keeps its own picture of the device. */
#pragma once

#include "dedup/scheme.h"
#include "kernel/tables/content_map.h"

/* Starts zeroed. */
struct checker {
    struct content_map written;    /* by logical address */
    struct content_map device;     /* by physical address */
    struct fingerprint in_transit; /* read by a move, and about to be written */
};

void checker_release(struct checker *checker);

/* The application issued this. */
bool checker_expect(struct checker *checker, const struct request *request, struct error *error);

/* The scheme served the request, which is NULL for background work, with this plan. A read must
 * fetch what was last written. */
bool checker_follow(struct checker *checker, const struct request *request, const struct plan *plan,
                    struct error *error);

/* Sees the plan with which each address is read back, and what it must hold. */
struct read_back {
    bool (*visit)(void *context, uint64_t address, struct fingerprint content,
                  const struct plan *plan);
    void *context;
};

/* Reads every address back and recounts the store. It disturbs the scheme, so it comes last.
 * `read_back` may be zeroed. */
bool checker_finish(struct checker *checker, struct scheme *scheme, struct read_back read_back,
                    struct error *error);
