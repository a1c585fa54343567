#include "capture/sink.h"

#include "base/memory.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <openssl/evp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <xxhash.h>

/* The rounds make each guess at a salt slow. */
enum { KEY_ROUNDS = 100000 };

bool salt_from_text(struct salt *salt, const char *text, struct error *error)
{
    static const unsigned char purpose[] = "hiods-sim trace";
    *salt = (struct salt){.is_given = text != NULL};
    if (text && !*text)
        return fail_input(error, "--salt: it is empty, and so would hide nothing");
    return !text ||
           PKCS5_PBKDF2_HMAC(text, -1, purpose, sizeof purpose - 1, KEY_ROUNDS, EVP_sha256(),
                             sizeof salt->key, salt->key) ||
           fail_run(error, "--salt: libcrypto could not make a key of it");
}

struct sink *sink_create(FILE *file, const char *format, const struct salt *salt,
                         struct error *error)
{
    struct sink *sink = memory_alloc(1, sizeof *sink, error);
    if (!sink)
        return NULL;
    if (salt->is_given &&
        !((sink->cipher = EVP_CIPHER_CTX_new()) &&
          EVP_EncryptInit_ex(sink->cipher, EVP_aes_128_ecb(), NULL, salt->key, NULL))) {
        error_set(error, ERROR_RUN, "--salt: libcrypto has no AES");
        sink_destroy(sink);
        return NULL;
    }
    struct trace_origin origin = {.time_unit = "ns", .has_content = true, .is_captured = true};
    snprintf(origin.format, sizeof origin.format, "%s", format);
    sink->writer.file = file;
    binary_write_start(&sink->writer, &origin);
    sink_flush(sink);
    return sink;
}

void sink_destroy(struct sink *sink)
{
    if (sink)
        EVP_CIPHER_CTX_free(sink->cipher);
    free(sink);
}

static void encipher(struct sink *sink, struct fingerprint *digests, size_t count)
{
    int bytes = (int)(count * sizeof *digests);
    if (count > 0 &&
        !EVP_EncryptUpdate(sink->cipher, (uint8_t *)digests, &bytes, (uint8_t *)digests, bytes))
        sink->write_errno = EINVAL;
}

uint64_t volume_number_of(const char *path)
{
    char host[HOST_NAME_MAX + 1] = "", real[PATH_MAX];
    gethostname(host, HOST_NAME_MAX);
    path = realpath(path, real) ? real : path;
    return XXH3_64bits_withSeed(path, strlen(path), XXH3_64bits(host, strlen(host)));
}

void sink_choose_volume(struct sink *sink, uint64_t number, const char *name)
{
    struct fingerprint hash = {number, 0};
    snprintf(sink->volume_name, sizeof sink->volume_name, "%s", name);
    if (sink->cipher) {
        encipher(sink, &hash, 1);
        snprintf(sink->volume_name, sizeof sink->volume_name, "%012" PRIx64, hash.low >> 16);
    }
    sink->volume = hash.high >> 1 | 1;
}

static void note_failure(struct sink *sink)
{
    if (ferror(sink->writer.file))
        sink->write_errno = errno ? errno : EIO;
}

void sink_write(struct sink *sink, struct record *record)
{
    record->is_captured = true;
    record->volume = sink->volume;
    record->volume_name = (struct line){sink->volume_name, strchr(sink->volume_name, '\0')};
    if (sink->cipher)
        encipher(sink, record->digests, record->digest_count);
    if (sink->write_errno)
        return;
    binary_write(&sink->writer, record);
    if (sink->writer.used == 0)
        note_failure(sink);
}

void sink_flush(struct sink *sink)
{
    if (sink->write_errno)
        return;
    if (sink->writer.used > 0)
        binary_write_frame(&sink->writer);
    fflush(sink->writer.file);
    note_failure(sink);
}
