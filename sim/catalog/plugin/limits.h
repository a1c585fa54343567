/* The most that one call of a plug-in may charge. More is a mistake of units, or would overflow. */
#pragma once

#include "base/base.h"

#define LONGEST_COMPUTATION_NS (60 * SECOND)
#define MOST_DECLARED_BYTES (UINT64_C(1) << 60)
