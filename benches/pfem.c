/* Times the pfem matrix that the options define.

     pfem [-varying]                         the product, in millions of unknowns a second
     pfem -solve [-assemble] -ksp_type ...   set-up and solve of a Poisson problem */
#include <modalith_petsc.h>
#include <petsctime.h>

static PetscReal Wavy(const PetscReal x[3], int index, void *context)
{
  (void)index, (void)context;
  return 2 + PetscSinReal(5 * x[0] + 3 * x[1] * x[2]);
}

static PetscErrorCode Product(Mat A, Vec x, Vec y)
{
  PetscLogDouble start, end, best = PETSC_MAX_REAL;
  PetscInt       unknowns;

  PetscFunctionBeginUser;
  PetscCall(VecSetRandom(x, NULL));
  for (int run = 0; run < 30; run++) {
    PetscCall(PetscTime(&start));
    PetscCall(MatMult(A, x, y));
    PetscCall(PetscTime(&end));
    best = PetscMin(best, end - start);
  }
  PetscCall(VecGetSize(x, &unknowns));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "seconds=%g mdofs=%g\n", best, 1e-6 * unknowns / best));
  PetscFunctionReturn(0);
}

/* The time since `start` counts too. The residual is that of the matrix-free operator. */
static PetscErrorCode Solve(Mat A, Vec x, Vec b, PetscLogDouble start)
{
  PetscLogDouble assembled, end;
  PetscBool      assemble = PETSC_FALSE;
  PetscReal      load, residual;
  PetscInt       iterations, unknowns;
  Mat            P = NULL;
  KSP            ksp;
  Vec            r;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-assemble", &assemble, NULL));
  PetscCall(MatPFEMComputeLoad(A, Wavy, NULL, NULL, NULL, b));
  if (assemble) PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, &P));
  PetscCall(PetscTime(&assembled));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, P ? P : A, P ? P : A));
  PetscCall(KSPSetTolerances(ksp, 1e-6, 0, 1e12, 10000));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(PetscTime(&end));

  PetscCall(VecDuplicate(b, &r));
  PetscCall(MatResidual(A, b, x, r));
  PetscCall(VecNorm(r, NORM_2, &residual));
  PetscCall(VecNorm(b, NORM_2, &load));
  PetscCall(VecGetSize(x, &unknowns));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "seconds=%g before=%g iterations=%" PetscInt_FMT " unknowns=%" PetscInt_FMT " residual=%g\n",
                        end - start, assembled - start, iterations, unknowns, residual / load));
  PetscCall(VecDestroy(&r));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&P));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  PetscBool      solve = PETSC_FALSE, varying = PETSC_FALSE;
  PetscLogDouble start;
  Mat            A;
  Vec            x, y;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(ModalithRegisterAll());
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-solve", &solve, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-varying", &varying, NULL));
  PetscCall(PetscTime(&start));
  PetscCall(MatCreate(PETSC_COMM_WORLD, &A));
  PetscCall(MatSetType(A, MATPFEM));
  if (varying) PetscCall(MatPFEMSetCoefficient(A, MAT_PFEM_DIFFUSION, 0, Wavy, NULL));
  PetscCall(MatSetFromOptions(A));
  PetscCall(MatSetUp(A));
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(solve ? Solve(A, x, y, start) : Product(A, x, y));
  PetscCall(MatViewFromOptions(A, NULL, "-describe"));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFinalize());
  return 0;
}
