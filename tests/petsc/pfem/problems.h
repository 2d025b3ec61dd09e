/* Matrices of type pfem, and a boundary value problem whose solution is a known polynomial. */
#pragma once

#include "capture.h"

#include <modalith_petsc.h>

/* A matrix from the options with this prefix, before MatSetUp(). */
PetscErrorCode MatrixDefine(const char *prefix, Mat *A);

/* The solution is quadratic in each direction. Besides -mat_pfem_*, the options are -slope, for
   coefficients that vary linearly, and -notched, for mixed degrees on a graded grid of 3 cells a
   direction that lacks its last cell. */
typedef struct {
  Mat       A;
  PetscInt  dimension, components;
  PetscReal diffusion, density, young, slope;
} Problem;

/* The functions' context is the Problem, which must stay in place. */
PetscErrorCode  ProblemCreate(Problem *problem);
MatPFEMFunction Exact, Gradient, Flux, Source;
