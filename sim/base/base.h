/* The units and the few arithmetic helpers that every folder uses. */
#pragma once

#include <assert.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MICROSECOND INT64_C(1000)
#define MILLISECOND INT64_C(1000000)
#define SECOND INT64_C(1000000000)
#define DAY (86400 * SECOND)
/* NEVER is later than any event, but a duration can be added to it without overflow. */
#define NEVER (INT64_C(1) << 62)

#define KIB (INT64_C(1) << 10)
#define MIB (INT64_C(1) << 20)
#define GIB (INT64_C(1) << 30)
#define TIB (INT64_C(1) << 40)

/* gcc and clang each have their own way to say that a sanitizer is in use. */
#ifndef __has_feature
#define __has_feature(name) 0 /* NOLINT(bugprone-reserved-identifier) */
#endif
#if defined(__SANITIZE_ADDRESS__) || __has_feature(address_sanitizer)
#define SANITIZE_ADDRESS
#endif
#if defined(__SANITIZE_THREAD__) || __has_feature(thread_sanitizer)
#define SANITIZE_THREAD
#endif

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))
/* A string literal, which may hold NULs, and then its length. */
#define WITH_LENGTH(text) text, sizeof(text) - 1

static inline int64_t min_i64(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static inline int64_t max_i64(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

static inline uint64_t min_u64(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t round_up(uint64_t amount, uint64_t unit)
{
    return (amount + unit - 1) / unit * unit;
}

static inline uint64_t max_u64(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

static inline double to_seconds(int64_t ns)
{
    return (double)ns / 1e9;
}

/* Returns the time that `bytes` take at this rate, to the nearest nanosecond. */
static inline int64_t transfer_ns(double bytes, double bytes_per_second)
{
    return __builtin_llround(bytes * 1e9 / bytes_per_second);
}

/* Returns the high half of the 128-bit product, which scales `value` by `fraction` / 2^64. */
static inline uint64_t multiply_high(uint64_t value, uint64_t fraction)
{
    return (uint64_t)((__uint128_t)value * fraction >> 64);
}

/* Multiplying by this, which is Fibonacci hashing, spreads consecutive numbers evenly. */
#define GOLDEN_RATIO UINT64_C(0x9e3779b97f4a7c15)

/* Spreads every input bit over the output. This is SplitMix64's finaliser, a bijection. */
static inline uint64_t scramble(uint64_t bits)
{
    bits ^= bits >> 30;
    bits *= UINT64_C(0xbf58476d1ce4e5b9);
    bits ^= bits >> 27;
    bits *= UINT64_C(0x94d049bb133111eb);
    return bits ^ bits >> 31;
}

/* The empty statement stops gcc from deleting a function or loop that does nothing but prefetch. */
static inline void prefetch(const void *address)
{
    __builtin_prefetch(address);
    __asm__ volatile("");
}

/* Returns whether the entry in slot `at` must move back into the hole that a removal left in an
 * open-addressed table. It must if its probe sequence, from `home`, passes through the hole. */
static inline bool must_fill_hole(size_t home, size_t hole, size_t at, size_t mask)
{
    return ((at - home) & mask) >= ((at - hole) & mask);
}

static inline size_t power_of_two_at_least(size_t count)
{
    size_t power = 1;
    while (power < count)
        power *= 2;
    return power;
}
