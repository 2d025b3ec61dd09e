#include "heap.h"

#if defined(__GLIBC__) && (__GLIBC__ > 2 || __GLIBC_MINOR__ >= 33)
#include <malloc.h>

static double HeapBytes(void)
{
  const struct mallinfo2 heap = mallinfo2();

  return (double)(heap.uordblks + heap.hblkhd);
}

/* MPI and the allocator grow their pools for a while, whereas a leak grows every time: so wait for
   a round without. */
PetscErrorCode CheckHeapDoesNotGrow(PetscErrorCode (*lifetime)(const void *), const void *context)
{
  const double allowed = 1000;
  double       least = PETSC_MAX_REAL, growth = PETSC_MAX_REAL;

  PetscFunctionBeginUser;
  for (int k = 0; k < 100 && growth >= allowed; k++) {
    const double before = HeapBytes();

    PetscCall(lifetime(context));
    least = PetscMin(least, HeapBytes() - before);
    PetscCallMPI(MPI_Allreduce(&least, &growth, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
  }
  CHECK(growth < allowed, "each solver leaves at least %g bytes behind", growth);
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
PetscErrorCode CheckHeapDoesNotGrow(PetscErrorCode (*lifetime)(const void *), const void *context)
{
  (void)lifetime, (void)context;
  return TestSkip("the C library has no mallinfo2");
}
#endif
