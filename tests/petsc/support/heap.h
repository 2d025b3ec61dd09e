/* Leaks on the Rust heap, which PETSc's malloc tracing does not see. */
#pragma once

#include "harness.h"

/* Checks that `lifetime` leaves nothing behind, or skips the run where the C library cannot tell.
   Collective. */
PetscErrorCode CheckHeapDoesNotGrow(PetscErrorCode (*lifetime)(const void *), const void *context);
