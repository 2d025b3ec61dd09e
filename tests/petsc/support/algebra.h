/* Edits by global index, comparisons and the reference solve. All are collective. */
#pragma once

#include "harness.h"

#include <petscmat.h>

PetscErrorCode SetMatEntry(Mat A, PetscInt row, PetscInt column, PetscScalar value,
                           InsertMode mode);
PetscErrorCode SetVecEntry(Vec v, PetscInt row, PetscScalar value);

/* Adds a spring between two unknowns. */
PetscErrorCode AddSpring(Mat K, PetscInt i, PetscInt j, PetscScalar stiffness);

/* v_i = first + i * step. */
PetscErrorCode FillRamp(Vec v, PetscReal first, PetscReal step);

/* Values in (-1, 1) that depend on the seed and the global row only. */
PetscErrorCode FillNoise(Vec v, unsigned seed);

/* |x - truth| / |truth| in the 2-norm; NaN if x holds one. */
PetscErrorCode RelativeError(Vec x, Vec truth, PetscReal *error);

/* |b - A x| in the 2-norm. */
PetscErrorCode ResidualNorm(Mat A, Vec b, Vec x, PetscReal *norm);

/* A hash of this rank's stored entries and their places. Equal NaNs hash alike. */
PetscErrorCode MatFingerprint(Mat A, uint64_t *hash);
PetscErrorCode VecFingerprint(Vec v, uint64_t *hash);

/* Creates x = inv(A) b by PETSc's own sparse LU of the whole AIJ matrix on every rank. */
PetscErrorCode DirectSolve(Mat A, Vec b, Vec *x);
