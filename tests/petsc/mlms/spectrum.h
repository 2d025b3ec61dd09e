/* True spectra, from closed forms and from LAPACK. */
#pragma once

#include "models.h"

enum { MAX_ORDER = 2048 };

typedef struct {
  PetscInt  count;
  PetscReal values[MAX_ORDER]; /* the finite eigenvalues, ascending */
  PetscReal zero;               /* a difference that is only rounding, also at a zero eigenvalue */
} Spectrum;

/* Of n unit springs and masses. */
PetscErrorCode SpringSpectrum(Springs kind, PetscInt n, Spectrum *spectrum);

/* Solves M x = theta (K + shift M) x densely, so M may be singular and the lowest eigenvalues are
   the most accurate. K + shift M must be definite. Collective. */
PetscErrorCode DenseSpectrum(Mat K, Mat M, PetscReal shift, Spectrum *spectrum);

/* Replaces each value by factor * value + offset, for a positive factor. */
void SpectrumTransform(Spectrum *spectrum, PetscReal factor, PetscReal offset);

PetscErrorCode SpectrumInsert(Spectrum *spectrum, PetscReal value, PetscInt times);

PetscInt SpectrumCountBelow(const Spectrum *spectrum, PetscReal value);

/* Halfway between value k - 1 and value k, so that k values lie below. */
PetscReal SpectrumGap(const Spectrum *spectrum, PetscInt k);
