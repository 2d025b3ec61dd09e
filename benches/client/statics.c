/* Solves K u = b, and computes the residual apart from the solver. */
#include "client.h"

PetscErrorCode SetUpSolver(Mat K, Vec coordinates, KSP *ksp)
{
  PC           pc;
  PetscInt     n;
  PetscScalar *x;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPSetOperators(*ksp, K, K));
  PetscCall(KSPSetTolerances(*ksp, 1e-6, PETSC_DEFAULT, 1e10, 100000));
  PetscCall(KSPSetFromOptions(*ksp));
  if (coordinates) {
    PetscCall(KSPGetPC(*ksp, &pc));
    PetscCall(VecGetLocalSize(coordinates, &n));
    PetscCall(VecGetArray(coordinates, &x));
    PetscCall(PCSetCoordinates(pc, 3, n / 3, x));
    PetscCall(VecRestoreArray(coordinates, &x));
  }
  PetscCall(KSPSetUp(*ksp));
  PetscCall(KSPSetUpOnBlocks(*ksp));
  PetscFunctionReturn(0);
}

PetscErrorCode ReportSolution(KSP ksp, Vec b, Vec u)
{
  Mat                K;
  Vec                r;
  PetscInt           iterations;
  PetscReal          residual, load;
  PetscScalar        work;
  KSPConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(KSPGetOperators(ksp, &K, NULL));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(VecDuplicate(b, &r));
  PetscCall(MatMult(K, u, r));
  PetscCall(VecAXPY(r, -1, b));
  PetscCall(VecNorm(r, NORM_2, &residual));
  PetscCall(VecNorm(b, NORM_2, &load));
  PetscCall(VecDot(b, u, &work));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "iterations=%" PetscInt_FMT " reason=%d residual=%.4e work=%.10e peak_mb=%.0f\n",
                        iterations, (int)reason, (double)(residual / load), (double)work, PeakMegabytes()));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(0);
}

PetscErrorCode Statics(Mat K, Vec b, Vec coordinates)
{
  KSP      ksp;
  Vec      u;
  PetscInt solves = 1;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-solves", &solves, NULL));
  PetscCall(MatCreateVecs(K, &u, NULL));
  double start = Now();
  PetscCall(SetUpSolver(K, coordinates, &ksp));
  double ready = Now();
  for (PetscInt i = 0; i < solves; i++) PetscCall(KSPSolve(ksp, b, u));
  double done = Now();
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "seconds=%.3f setup=%.3f ", done - start, ready - start));
  PetscCall(ReportSolution(ksp, b, u));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(0);
}
