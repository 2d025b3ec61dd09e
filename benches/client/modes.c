/* Solves K x = λ M x, and checks the pairs apart from the solver. */
#include "client.h"
#include <slepceps.h>

/* The time includes fetching every vector, so a solver that forms them late still pays for them.
   rayleigh is the largest gap between a value and its vector's Rayleigh quotient, relative to the
   largest value; overlap is the largest M-cosine between neighbouring vectors. */
PetscErrorCode Modes(Mat K, Mat M)
{
  EPS         eps;
  Vec         x, previous, y;
  PetscInt    found;
  PetscScalar value, energy, mass, previous_mass = 1, cross;
  PetscReal   largest = 0, gap = 0, overlap = 0, estimate;
  PetscBool   save;
  PetscViewer values = NULL;
  char        path[PETSC_MAX_PATH_LEN];

  EPSConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(K, &x, &y));
  PetscCall(VecDuplicate(x, &previous));
  PetscCall(VecZeroEntries(previous));
  double start = Now();
  PetscCall(EPSCreate(PETSC_COMM_WORLD, &eps));
  PetscCall(EPSSetOperators(eps, K, M));
  PetscCall(EPSSetProblemType(eps, EPS_GHEP));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(EPSSolve(eps));
  PetscCall(EPSGetConverged(eps, &found));
  for (PetscInt i = 0; i < found; i++) PetscCall(EPSGetEigenpair(eps, i, &value, NULL, x, NULL));
  double done = Now();
  PetscCall(EPSGetConvergedReason(eps, &reason));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-values", path, sizeof path, &save));
  if (save) PetscCall(PetscViewerASCIIOpen(PETSC_COMM_WORLD, path, &values));
  for (PetscInt i = 0; i < found; i++) {
    PetscCall(EPSGetEigenpair(eps, i, &value, NULL, x, NULL));
    PetscCall(EPSGetErrorEstimate(eps, i, &estimate));
    if (save) PetscCall(PetscViewerASCIIPrintf(values, "%.14e %.3e\n", (double)value, (double)estimate));
    PetscCall(MatMult(K, x, y));
    PetscCall(VecDot(x, y, &energy));
    PetscCall(MatMult(M, x, y));
    PetscCall(VecDot(x, y, &mass));
    PetscCall(VecDot(previous, y, &cross));
    largest = PetscMax(largest, PetscAbsScalar(value));
    gap     = PetscMax(PetscAbsScalar(energy / mass - value), gap);
    overlap = PetscMax(PetscAbsScalar(cross) / PetscSqrtReal(mass * previous_mass), overlap);
    PetscCheck(mass > 0, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "vector %" PetscInt_FMT " has no mass", i);
    previous_mass = mass;
    PetscCall(VecCopy(x, previous));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "seconds=%.3f modes=%" PetscInt_FMT " reason=%d rayleigh=%.1e overlap=%.1e peak_mb=%.0f\n",
                        done - start, found, (int)reason, (double)(found ? gap / largest : 0), (double)overlap,
                        PeakMegabytes()));
  PetscCall(PetscViewerDestroy(&values));
  PetscCall(EPSDestroy(&eps));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&previous));
  PetscFunctionReturn(0);
}
