/* Stiffness matrices of real structures, with no hints, against a direct solve. */
#include "readers.h"
#include "solving.h"

static PetscErrorCode EnergyNorm(Mat K, Vec v, PetscReal *norm)
{
  Vec Kv;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(v, &Kv));
  PetscCall(MatMult(K, v, Kv));
  PetscCall(VecDotRealPart(v, Kv, norm));
  *norm = PetscSqrtReal(PetscAbsReal(*norm));
  PetscCall(VecDestroy(&Kv));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Condition numbers reach 1e11. The load is K times a vector of order 1, so that rounding allows a
   residual of 1e-12, which bounds the relative error in energy by sqrt(1e11) * 1e-12. */
static PetscErrorCode Solve(const char *name)
{
  Mat       K;
  Vec       f, u, direct;
  KSP       ksp;
  PetscReal error, size;

  PetscFunctionBeginUser;
  PetscCall(ReadPublicMatrix(PETSC_COMM_WORLD, name, &K));
  PetscCall(MatCreateVecs(K, &u, &f));
  PetscCall(FillNoise(u, 1));
  PetscCall(VecShift(u, 1));
  PetscCall(MatMult(K, u, f));
  PetscCall(DirectSolve(K, f, &direct));
  PetscCall(SolverCreate(K, &ksp));
  PetscCall(KSPSetTolerances(ksp, 1e-12, PETSC_DEFAULT, PETSC_DEFAULT, 50000));
  PetscCall(CheckSolvesTo(ksp, f, u, direct, 1e-3));
  PetscCall(VecAXPY(u, -1, direct));
  PetscCall(EnergyNorm(K, u, &error));
  PetscCall(EnergyNorm(K, direct, &size));
  CHECK(error <= 1e-6 * size, "the error in energy is %g", (double)(error / size));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&direct));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&f));
  PetscCall(MatDestroy(&K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveNamedMatrix(void)
{
  char name[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  if (!HavePublicData()) PetscFunctionReturn(TestSkip(NO_PUBLIC_DATA));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-matrix", name, sizeof name, NULL));
  PetscCall(Solve(name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define MATRIX(name, suffix)                                                                       \
  {name, SolveNamedMatrix,                                                                         \
   (const TestVariant[]){{"ksp", AS_KSP " -matrix " name suffix},                                  \
                         {"pc", AS_PC " -matrix " name suffix},                                    \
                         {NULL, NULL}}}

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      MATRIX("bcsstk01", ".mtx"), MATRIX("bcsstk09", ".mtx"), MATRIX("bcsstk11", ".mtx"),
      MATRIX("bcsstk13", ".mtx"), MATRIX("bcsstk14", ".mtx"), MATRIX("bcsstk18", ".mtx"),
      MATRIX("bcsstk19", ".mtx"), MATRIX("lund_a", ".rsa"),   MATRIX("s3rmt3m3", ".mtx.gz"),
  };

  return TestMain(argc, argv, cases, LENGTH(cases));
}
