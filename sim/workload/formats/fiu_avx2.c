/* An FIU line in a few vector steps: all the spaces are found at once, then all the numbers are
 * converted, then the digest. */
#include "workload/formats/fiu.h"

#ifdef __x86_64__

#include "workload/formats/scan.h"

#include <immintrin.h>

#define AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))

enum field {
    FIU_TIME,
    FIU_PROCESS,
    FIU_NAME,
    FIU_LBA,
    FIU_SECTORS,
    FIU_LETTER,
    FIU_MAJOR,
    FIU_MINOR,
    FIU_DIGEST
};

typedef uint64_t four_words __attribute__((vector_size(32)));

_Static_assert(LINE_PADDING >= 64, "the start of a line is loaded whole");

bool fiu_has_avx2(void)
{
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2");
}

AVX2 static __m256i load(const char *at)
{
    return _mm256_loadu_si256((const __m256i *)at);
}

/* Moves `low` to the least signed byte, so that one comparison tests both ends of the range. */
AVX2 static __m256i between(__m256i bytes, char low, char high)
{
    return _mm256_cmpgt_epi8(_mm256_set1_epi8((char)(INT8_MIN + high - low + 1)),
                             _mm256_add_epi8(bytes, _mm256_set1_epi8((char)(INT8_MIN - low))));
}

/* Returns a bit for each byte of two masks. */
AVX2 static uint64_t bits_of(__m256i first, __m256i second)
{
    return (uint32_t)_mm256_movemask_epi8(first) | (uint64_t)(uint32_t)_mm256_movemask_epi8(second)
                                                       << 32;
}

AVX2 static uint64_t bits_equal_to(const char *at, char wanted)
{
    __m256i copies = _mm256_set1_epi8(wanted);
    return bits_of(_mm256_cmpeq_epi8(load(at), copies), _mm256_cmpeq_epi8(load(at + 32), copies));
}

AVX2 static uint64_t bits_of_digits(const char *at)
{
    return bits_of(between(load(at), '0', '9'), between(load(at + 32), '0', '9'));
}

/* Up to eight digits, moved to the end of a word. */
static int64_t digits_of(const char *at, size_t count)
{
    return (int64_t)(load_word(at) << (32 - 4 * count) << (32 - 4 * count));
}

/* The value of each of four such words. */
AVX2 static four_words fold_words(int64_t a, int64_t b, int64_t c, int64_t d)
{
    __m256i digits = _mm256_and_si256(_mm256_setr_epi64x(a, b, c, d), _mm256_set1_epi8(15));
    __m256i pairs = _mm256_maddubs_epi16(digits, _mm256_set1_epi16(1 << 8 | 10));
    __m256i fours = _mm256_madd_epi16(pairs, _mm256_set1_epi32(1 << 16 | 100));
    return (four_words)_mm256_add_epi64(_mm256_mul_epu32(fours, _mm256_set1_epi64x(10000)),
                                        _mm256_srli_epi64(fours, 32));
}

AVX2 static bool decode_digest(const char *at, struct fingerprint *digest)
{
    __m256i text = load(at);
    __m256i letters = between(_mm256_or_si256(text, _mm256_set1_epi8(0x20)), 'a', 'f');
    __m256i nibbles = _mm256_add_epi8(_mm256_and_si256(text, _mm256_set1_epi8(15)),
                                      _mm256_and_si256(letters, _mm256_set1_epi8(9)));
    __m256i bytes = _mm256_maddubs_epi16(nibbles, _mm256_set1_epi16(1 << 8 | 16));
    /* In each half, the low byte of every pair, last first. */
    four_words halves =
        (four_words)_mm256_shuffle_epi8(bytes, _mm256_set1_epi64x(0x00020406080a0c0e));
    *digest = (struct fingerprint){halves[0], halves[2]};
    return _mm256_movemask_epi8(_mm256_or_si256(letters, between(text, '0', '9'))) == -1;
}

AVX2 bool fiu_parse_avx2(struct line line, struct record *record)
{
    const char *text = line.text;
    size_t head = (size_t)(line.end - text) - DIGEST_DIGITS;
    if (head >= 64)
        return false;
    uint64_t within = (UINT64_C(1) << head) - 1, spaces = bits_equal_to(text, ' ') & within;
    if (__builtin_popcountll(spaces) != FIU_DIGEST || spaces & (spaces << 1 | 1) ||
        bits_equal_to(text, '\t') & within)
        return false;

    size_t start[FIU_DIGEST + 1] = {0}, length[FIU_DIGEST];
    uint64_t left = spaces;
    for (size_t field = 0; field < FIU_DIGEST; field++, left &= left - 1) {
        start[field + 1] = (size_t)__builtin_ctzll(left) + 1;
        length[field] = start[field + 1] - start[field] - 1;
    }
    uint64_t words = ((UINT64_C(1) << start[FIU_LBA]) - (UINT64_C(1) << start[FIU_NAME])) |
                     UINT64_C(1) << start[FIU_LETTER];
    int letter = text[start[FIU_LETTER]] | 0x20;
    if (within & ~(bits_of_digits(text) | spaces | words) || start[FIU_DIGEST] != head ||
        memcmp(text + start[FIU_SECTORS], "8 ", 2) != 0 || length[FIU_LETTER] != 1 ||
        (letter != 'r') == (letter != 'w') || length[FIU_TIME] > 19 || length[FIU_LBA] > 16 ||
        max_u64(length[FIU_PROCESS], max_u64(length[FIU_MAJOR], length[FIU_MINOR])) > 8 ||
        !decode_digest(text + head, record->digests))
        return false;

    size_t time_top = length[FIU_TIME] - min_u64(length[FIU_TIME], 16);
    size_t time_high = length[FIU_TIME] - min_u64(length[FIU_TIME], 8);
    size_t lba_high = length[FIU_LBA] - min_u64(length[FIU_LBA], 8);
    four_words time =
        fold_words(digits_of(text, time_top), digits_of(text + time_top, time_high - time_top),
                   digits_of(text + time_high, length[FIU_TIME] - time_high),
                   digits_of(text + start[FIU_PROCESS], length[FIU_PROCESS]));
    four_words place =
        fold_words(digits_of(text + start[FIU_LBA], lba_high),
                   digits_of(text + start[FIU_LBA] + lba_high, length[FIU_LBA] - lba_high),
                   digits_of(text + start[FIU_MAJOR], length[FIU_MAJOR]),
                   digits_of(text + start[FIU_MINOR], length[FIU_MINOR]));
    const uint64_t word = 100000000;
    record->time_ns = (time[0] * word + time[1]) * word + time[2];
    record->process = time[3];
    record->process_name = (struct line){text + start[FIU_NAME], text + start[FIU_LBA] - 1};
    record->direction = letter == 'w' ? WRITE : READ;
    record->volume = place[2] << 32 | place[3];
    record->offset = (place[0] * word + place[1]) * SECTOR;
    record->bytes = record->digest_bytes = 8 * (uint64_t)SECTOR;
    record->digest_count = 1;
    return true;
}

#else

bool fiu_has_avx2(void)
{
    return false;
}

bool fiu_parse_avx2(struct line line, struct record *record)
{
    (void)line, (void)record;
    return false;
}

#endif
