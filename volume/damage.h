/* The engine tells a listener of each piece of damage that it finds, in a sentence. */
#pragma once

#include "volume/geometry.h"

enum damage_kind {
    DAMAGE_NONE,         /* Something else that an operator should know. */
    DAMAGE_LOST_BEFORE,  /* An earlier repair marked these addresses as lost. */
    DAMAGE_MENDABLE,     /* There is a good copy, or the damaged part can be derived. */
    DAMAGE_LOST,         /* Data cannot be read, or could not be written. */
    DAMAGE_DOUBTFUL,     /* A repair brought these addresses back, but they may be out of date. */
    DAMAGE_STOPS_WRITES, /* The volume may only be read until it is repaired. */
    DAMAGE_STOPS_READS,  /* Even a read could be wrong until it is repaired. */
};

struct damage {
    enum damage_kind kind;
    uint64_t offset, bytes; /* The addresses that are affected, if those are known. */
    char text[320];
};

struct damage_listener {
    void (*hear)(void *context, const struct damage *damage); /* May be NULL. */
    void *context;
};

static inline void damage_pass_on(const struct damage_listener *listener,
                                  const struct damage *damage)
{
    if (listener->hear)
        listener->hear(listener->context, damage);
}

__attribute__((format(printf, 3, 4))) void
damage_tell(const struct damage_listener *listener, enum damage_kind kind, const char *format, ...);

/* Says why a volume has turned read-only, from the errno. */
const char *failure_text(int failure);

/* Each of these phrases completes a sentence that begins with a range of a client's bytes. */
#define HAS_DAMAGED_BLOCK "cannot be read, because the stored data is damaged"
#define HAS_DAMAGED_MAP "cannot be read, because their page of the map is damaged"
#define WAS_LOST "are lost, and read as an error until they are overwritten or trimmed"

/* A run joins neighbouring addresses that have the same trouble into one report. */
struct damage_run {
    const struct damage_listener *listener;
    enum damage_kind kind;
    const char *trouble; /* Completes the sentence "bytes 0 to 4095 ...". */
    uint64_t first, end;
};

void damage_run_add(struct damage_run *run, enum damage_kind kind, const char *trouble,
                    uint64_t address, uint64_t count);
/* Reports what has been added. */
void damage_run_end(struct damage_run *run);
