/* Solves K u = b, and computes the residual apart from the solver. */
#include "client.h"
#include <petscksp.h>

PetscErrorCode Statics(Mat K, Vec b, Vec coordinates)
{
  KSP                ksp;
  PC                 pc;
  Vec                u, r;
  PetscInt           iterations, n, solves = 1;
  PetscReal          residual, load;
  PetscScalar        work, *x;
  KSPConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-solves", &solves, NULL));
  PetscCall(MatCreateVecs(K, &u, &r));
  double start = Now();
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, K, K));
  PetscCall(KSPSetTolerances(ksp, 1e-6, PETSC_DEFAULT, 1e10, 100000));
  PetscCall(KSPSetFromOptions(ksp));
  if (coordinates) {
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(VecGetLocalSize(coordinates, &n));
    PetscCall(VecGetArray(coordinates, &x));
    PetscCall(PCSetCoordinates(pc, 3, n / 3, x));
    PetscCall(VecRestoreArray(coordinates, &x));
  }
  PetscCall(KSPSetUp(ksp));
  PetscCall(KSPSetUpOnBlocks(ksp));
  double ready = Now();
  for (PetscInt i = 0; i < solves; i++) PetscCall(KSPSolve(ksp, b, u));
  double done = Now();
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(MatMult(K, u, r));
  PetscCall(VecAXPY(r, -1, b));
  PetscCall(VecNorm(r, NORM_2, &residual));
  PetscCall(VecNorm(b, NORM_2, &load));
  PetscCall(VecDot(b, u, &work));
  PetscCall(PetscPrintf(
      PETSC_COMM_WORLD,
      "seconds=%.3f setup=%.3f iterations=%" PetscInt_FMT " reason=%d residual=%.4e work=%.10e peak_mb=%.0f\n",
      done - start, ready - start, iterations, (int)reason, (double)(residual / load), (double)work, PeakMegabytes()));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(0);
}
