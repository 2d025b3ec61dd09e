/* Times a system too small to time once: the best of many set-ups and solves. */
#include "client.h"

/* The values of a factorisation by PETSc, with their indices if it is sparse; 0 for other preconditioners. */
static PetscErrorCode FactorMegabytes(KSP ksp, double *megabytes)
{
  PC        pc;
  Mat       K, factor;
  MatInfo   info;
  PetscBool factored, dense;

  PetscFunctionBeginUser;
  *megabytes = 0;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &factored, PCCHOLESKY, PCLU, ""));
  if (!factored) PetscFunctionReturn(0);
  PetscCall(KSPGetOperators(ksp, &K, NULL));
  PetscCall(PetscObjectTypeCompare((PetscObject)K, MATSEQDENSE, &dense));
  PetscCall(PCFactorGetMatrix(pc, &factor));
  PetscCall(MatGetInfo(factor, MAT_GLOBAL_SUM, &info));
  *megabytes = info.nz_used * (double)(sizeof(PetscScalar) + (dense ? 0 : sizeof(PetscInt))) / 1e6;
  PetscFunctionReturn(0);
}

PetscErrorCode RepeatedStatics(Mat K, Vec b, Vec coordinates, double duration)
{
  KSP    ksp = NULL;
  Vec    u;
  double first = PETSC_MAX_REAL, further = PETSC_MAX_REAL, elapsed, factor;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(K, &u, NULL));
  const double begin = Now();
  do {
    PetscCall(KSPDestroy(&ksp));
    const double start = Now();
    PetscCall(SetUpSolver(K, coordinates, &ksp));
    PetscCall(KSPSolve(ksp, b, u));
    const double solved = Now();
    PetscCall(KSPSolve(ksp, b, u));
    const double done = Now();
    first             = PetscMin(first, solved - start);
    further           = PetscMin(further, done - solved);
    elapsed           = done - begin;
    PetscCallMPI(MPI_Bcast(&elapsed, 1, MPI_DOUBLE, 0, PETSC_COMM_WORLD));
  } while (elapsed < duration);
  PetscCall(KSPView(ksp, PETSC_VIEWER_STDOUT_WORLD));
  PetscCall(FactorMegabytes(ksp, &factor));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "seconds=%.4e further=%.4e factor_mb=%.4e ", first, further, factor));
  PetscCall(ReportSolution(ksp, b, u));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(0);
}
