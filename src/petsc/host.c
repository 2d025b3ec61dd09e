/* Checks that the PETSc of the running program is of the kind that the shim was compiled for.

   Until that is known, no struct may be read, nor the size of PetscInt or PetscBool trusted. So this file calls only
   functions whose binary interface is the same in every supported PETSc, and does without PetscFunctionBegin and
   PetscCall(), which reach into PETSc's stack of calls. */
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "shim.h"

#define TEXT(x)       #x
#define VERSION(a, b, c) TEXT(a) "." TEXT(b) "." TEXT(c)
#if defined(PETSC_USE_64BIT_INDICES)
  #define INDICES "64-bit indices"
#else
  #define INDICES "32-bit indices"
#endif
#if defined(MODALITH_HAVE_SLEPC)
  #include <slepcversion.h>
  #define SLEPC "SLEPc " VERSION(SLEPC_VERSION_MAJOR, SLEPC_VERSION_MINOR, SLEPC_VERSION_SUBMINOR)
#else
  #define SLEPC "no SLEPc"
#endif

/* `modalith doctor` finds this in the library's file, by its first three words. */
static const char OWN_HOST[] = "modalith's host is PETSc " VERSION(PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR, PETSC_VERSION_SUBMINOR) " with " INDICES " and " SLEPC ", in " PETSC_DIR;

/* Patch releases keep the binary interface, so they do not count. */
typedef struct {
  int           major, minor;
  size_t        index_size;
  PetscDataType scalar;
} Kind;

/* Room for an answer, whatever its size in the host. */
typedef union {
  int64_t   wide;
  int32_t   narrow;
  PetscInt  index;
  PetscBool flag;
} Answer;

static bool Identify(Kind *host)
{
  Answer major = {0}, minor = {0}, found = {0};

  if (PetscDataTypeGetSize(PETSC_INT, &host->index_size)) return false;
  if (PetscDataTypeFromString("scalar", &host->scalar, &found.flag) || !found.wide) return false;
  if (PetscGetVersionNumber(&major.index, &minor.index, NULL, NULL)) return false;
  host->major = host->index_size == sizeof(int64_t) ? (int)major.wide : major.narrow;
  host->minor = host->index_size == sizeof(int64_t) ? (int)minor.wide : minor.narrow;
  return true;
}

static const char *Scalars(PetscDataType scalar)
{
  if (scalar == PETSC_DOUBLE) return "real double-precision";
  if (scalar == PETSC_COMPLEX) return "complex";
  return scalar == PETSC_FLOAT ? "single-precision" : "half- or quadruple-precision";
}

static void Describe(const Kind *kind, char *text, size_t size)
{
  snprintf(text, size, "PETSc %d.%d with %zu-bit indices and %s scalars", kind->major, kind->minor, 8 * kind->index_size, Scalars(kind->scalar));
}

PetscErrorCode MdlCheckHost(void)
{
  const Kind own = {PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR, sizeof(PetscInt), PETSC_SCALAR};
  Kind       host;
  char       built_for[128], loaded_into[128] = "a PETSc of an unknown kind";

  Describe(&own, built_for, sizeof built_for);
  /* A program that keeps its PETSc's symbols private leaves the shim with a second PETSc, which nobody has initialised
     and which therefore prints no errors. PetscInitialized() cannot tell: it is still false during -dll_append. */
  if (PETSC_COMM_WORLD == MPI_COMM_NULL) {
    fprintf(stderr, "modalith was built for %s, which is not initialised. Call PetscInitialize() first; if the program uses another PETSc, build modalith for that one (%s).\n", built_for, OWN_HOST);
    return PETSC_ERR_ORDER;
  }
  if (Identify(&host)) Describe(&host, loaded_into, sizeof loaded_into);
  if (!strcmp(built_for, loaded_into)) return PETSC_SUCCESS;
  return PetscError(PETSC_COMM_SELF, __LINE__, __func__, __FILE__, PETSC_ERR_LIB, PETSC_ERROR_INITIAL, "modalith was built for %s, but this program uses %s. Build modalith with PETSC_DIR set to the program's PETSc, which must have real double-precision scalars", built_for, loaded_into);
}
