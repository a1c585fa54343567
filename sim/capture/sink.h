/* A sink writes captured records as a binary trace. Only one thread at a time may use it.
 *
 * With a salt, each fingerprint is enciphered with AES under a key made from the salt. Equal blocks
 * stay equal, but a reader who lacks the salt cannot test whether the trace holds a known
 * block. A volume's name is hidden in the same way. */
#pragma once

#include "workload/formats/binary.h"

#include <openssl/types.h>

struct salt {
    bool is_given;
    uint8_t key[16];
};

/* `text` may be NULL, for no salt. */
bool salt_from_text(struct salt *salt, const char *text, struct error *error);

struct sink {
    EVP_CIPHER_CTX *cipher; /* This is NULL without a salt. */
    uint64_t volume;
    char volume_name[LONGEST_VOLUME_NAME + 1];
    int write_errno; /* Once this is set, nothing more is written. */
    struct binary_writer writer;
};

struct sink *sink_create(FILE *file, const char *format, const struct salt *salt,
                         struct error *error);
void sink_destroy(struct sink *sink);

/* A volume is known by its host and its real path, so two disks with one file name differ, and
 * two traces of one disk agree however its path was spelled. */
uint64_t volume_number_of(const char *path);
/* The records that follow belong to this volume. */
void sink_choose_volume(struct sink *sink, uint64_t number, const char *name);
/* It fills in the volume, and may change the digests. */
void sink_write(struct sink *sink, struct record *record);
/* Puts all that was written so far in the file, as whole frames. */
void sink_flush(struct sink *sink);
