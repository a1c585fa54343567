/* The records of one member of a container, whether it is text or binary. */
#pragma once

#include "workload/formats/binary.h"
#include "workload/formats/dialect.h"

/* Zeroed but for its options, it is ready to begin. */
struct member {
    struct format_options options;
    struct trace_origin origin;
    struct record record; /* the latest, which lasts until the next is read */
    uint64_t requests;    /* of this member */
    uint64_t bad_lines;   /* of all members, if they are skipped */
    bool is_binary;
    struct binary_reader binary;
    struct input input;
    struct dialect dialect;
    struct fingerprint digests[MAX_DIGESTS];
};

bool member_begin(struct member *member, struct container *container, struct error *error);
/* False at the end, and on an error. It is an error to hold no requests. */
bool member_next(struct member *member, struct error *error);

/* Puts the file, the member and the line in front of the message, and is false. */
NOINLINE bool member_fail(const char *path, const struct container *container, uint64_t line,
                          struct error *error);
