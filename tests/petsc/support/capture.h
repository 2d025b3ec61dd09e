/* Catches what a call prints and the PETSc error that it raises. */
#pragma once

#include "harness.h"

typedef struct {
  char chars[1 << 16];
} Text;

typedef struct {
  FILE *stream, *file;
  int   descriptor;
} Capture;

/* Diverts this rank's stdout or stderr, whichever language writes to it, until CaptureEnd. */
PetscErrorCode CaptureBegin(FILE *stream, Capture *capture);
PetscErrorCode CaptureEnd(Capture *capture, Text *text);

/* The output of PetscObjectView, on every rank of the object's communicator. */
PetscErrorCode CaptureView(PetscObject object, Text *text);

int CountOccurrences(const char *text, const char *part);

/* The rest of the first line that holds `key`; empty if there is none. */
void TextAfter(const Text *text, const char *key, char rest[], size_t size);

/* The number that follows `key`; NaN, which equals nothing, if there is none. */
double NumberAfter(const Text *text, const char *key);

PetscErrorCode ErrorTrapBegin(void);
PetscErrorCode ErrorTrapEnd(PetscErrorCode code, const char *part, const char *file, int line);

/* Checks that `call` raises a PETSc error on this rank, with `part` in its message in either
   letter case. */
#define CHECK_RAISES(call, part)                                                                   \
  do {                                                                                             \
    PetscCall(ErrorTrapBegin());                                                                   \
    PetscCall(ErrorTrapEnd((call), (part), __FILE__, __LINE__));                                   \
  } while (0)
