/* The checker implements --check: it compares a scheme with a plain map of what was last written.
 * It sees only requests and the device operations of their plans, from which it keeps its own
 * picture of the device. */
#pragma once

#include "dedup/scheme.h"
#include "tables/content_map.h"

/* A checker starts zeroed. */
struct checker {
    struct content_map written;    /* This holds what was last written to each logical address. */
    struct content_map device;     /* This holds what each physical block contains. */
    struct fingerprint in_transit; /* A move has read this content and is about to write it. */
};

void checker_release(struct checker *checker);

/* Records a request that the application issued. */
bool checker_expect(struct checker *checker, const struct request *request, struct error *error);

/* Applies the plan with which the scheme served the request, which is NULL for background work.
 * Fails if a read does not fetch what was last written. */
bool checker_follow(struct checker *checker, const struct request *request, const struct plan *plan,
                    struct error *error);

/* This callback gets each address that is read back, with its expected content and the read's
 * plan. */
struct read_back {
    bool (*visit)(void *context, uint64_t address, struct fingerprint content,
                  const struct plan *plan);
    void *context;
};

/* Reads every written address back and audits the store. This disturbs the scheme, so call it last.
 * `read_back` may be zeroed. */
bool checker_finish(struct checker *checker, struct scheme *scheme, struct read_back read_back,
                    struct error *error);
