/* Making an mlms solver, and judging its answer. All functions are collective. */
#pragma once

#include "algebra.h"
#include "capture.h"
#include "spectrum.h"

#include <modalith_slepc.h>

#define SMALL_LEAVES "-eps_mlms_leaf_size 8"
#define FAST "-eps_mlms_frequency_error 1e-3"

/* The defaults; a deep tree, which small models do not get otherwise; and that in the fast setting. */
extern const TestVariant SETTINGS[];

/* A model and its true spectrum. */
typedef struct {
  Model    model;
  Spectrum truth;
} Problem;

PetscErrorCode ProblemCreateSprings(Springs kind, PetscInt n, Problem *problem);
PetscErrorCode ProblemCreateGrid(Grid grid, Problem *problem);

/* A clamped strip of 480 unknowns in plane strain, with simple eigenvalues. */
PetscErrorCode ProblemCreateStrip(Problem *problem);

/* Declares the pencil symmetric, asks for `nev` modes unless that is 0, then reads the options. */
PetscErrorCode SolverCreate(Mat K, Mat M, PetscInt nev, EPS *eps);

/* The relative error that the run's options allow an eigenvalue. */
PetscErrorCode ValueTolerance(PetscReal *tolerance);

/* The last solve found `count` values, and they are those of `truth` from `first` on. */
PetscErrorCode CheckValues(EPS eps, const Spectrum *truth, PetscInt first, PetscInt count,
                           PetscReal tolerance);

/* The vectors are M-orthonormal and each value is its vector's Rayleigh quotient. With a positive
   `tolerance`, |K x - lambda M x| <= tolerance |lambda| |x|, or is mere rounding. */
PetscErrorCode CheckVectors(EPS eps, PetscReal tolerance);

/* Solves, and checks the reason, the values and the vectors to what the run's options promise. */
PetscErrorCode CheckSolves(EPS eps, const Spectrum *truth, PetscInt first, PetscInt count);

/* CheckSolves for the `count` lowest modes, with a solver of its own. */
PetscErrorCode CheckLowest(Mat K, Mat M, const Spectrum *truth, PetscInt count);

PetscErrorCode CheckReason(EPS eps, EPSConvergedReason expected);
PetscErrorCode CheckViewHas(EPS eps, const char *part);
