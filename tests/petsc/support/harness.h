/* Runs a program's table of named cases in one MPI launch. */
#pragma once

#include <petscsys.h>

#if PETSC_VERSION_LT(3, 19, 0) && !defined(PETSC_SUCCESS)
#define PETSC_SUCCESS 0
#endif

#define LENGTH(array) ((PetscInt)(sizeof(array) / sizeof((array)[0])))

/* One set of PETSc options to run a case under. A list of variants ends with {NULL, NULL}. */
typedef struct {
  const char *name;
  const char *options;
} TestVariant;

typedef struct {
  const char *name;
  PetscErrorCode (*run)(void);
  const TestVariant *variants; /* NULL runs the case once */
} TestCase;

/* Runs every case, or those that `-case NAME` or `-case NAME/VARIANT` selects. Each run has an
   options database of its own: the variant's options, then the command line's. A failed check lets
   the run go on; a PETSc error aborts the launch, since the ranks may no longer be in step.
   Returns the exit status: 0, 1 after a failure, or 77 if every run was skipped. */
int TestMain(int argc, char **argv, const TestCase cases[], PetscInt count);

/* Adds options to the current run's database. */
PetscErrorCode TestSetOptions(const char *options);

/* Marks the current run as skipped. Use as `return TestSkip("why")`, on every rank. */
PetscErrorCode TestSkip(const char *why);

void TestFail(const char *file, int line, const char *format, ...) PETSC_ATTRIBUTE_FORMAT(3, 4);

/* Fails the current run unless `condition` holds. Not collective. */
#define CHECK(condition, ...)                                                                      \
  do {                                                                                             \
    if (!(condition)) TestFail(__FILE__, __LINE__, __VA_ARGS__);                                   \
  } while (0)
