/* Errors are values. The function that fails records why, and only cli/ prints the message. */
#pragma once

#include <stdbool.h>

/* The values are the program's exit statuses. */
enum error_kind { ERROR_NONE, ERROR_RUN, ERROR_INPUT };

struct error {
    enum error_kind kind;
    char message[1024];
};

/* Records the error unless one is already set, because the first failure is the cause. */
__attribute__((format(printf, 3, 4))) void error_set(struct error *error, enum error_kind kind,
                                                     const char *format, ...);

/* Puts "context: " in front of the message. */
__attribute__((format(printf, 2, 3))) void error_prefix(struct error *error, const char *format,
                                                        ...);

/* Each of these is false, so that a function can end with `return fail_input(...)`. */
#define fail_run(error, ...) (error_set(error, ERROR_RUN, __VA_ARGS__), false)
#define fail_input(error, ...) (error_set(error, ERROR_INPUT, __VA_ARGS__), false)
#define fail_memory(error) fail_run(error, "out of memory")
#define fail_within(error, ...) (error_prefix(error, __VA_ARGS__), false)
