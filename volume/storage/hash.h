/* xxHash, with the widest vector instructions that the processor has, where the library can choose
 * among them. The hashes are the same either way. */
#pragma once

#include <xxhash.h>

#if defined(__x86_64__) && __has_include(<xxh_x86dispatch.h>)
#include <xxh_x86dispatch.h>
#endif
