static const char help[] =
    "Poisson's equation on an L-shaped domain, with degrees that differ by cell. No matrix is assembled.\n\n\
  mpiexec -n 2 ./poisson -degree 8 -vtu poisson.vtu -ksp_view\n\n";

#include <modalith_petsc.h>

enum { CELLS = 4 };

/* u = sin 3x cos 4y, so that -div grad u = 25 u. */
static PetscReal Exact(const PetscReal x[3], int component, void *context)
{
  (void)component;
  (void)context;
  return PetscSinReal(3 * x[0]) * PetscCosReal(4 * x[1]);
}

static PetscReal Source(const PetscReal x[3], int component, void *context)
{
  return 25 * Exact(x, component, context);
}

/* The square [-1, 1]^2 without its upper right quarter. The wide outer cells get two more degrees. */
static PetscErrorCode CreateMatrix(PetscInt degree, Mat *A)
{
  const PetscReal breaks[CELLS + 1] = {-1, -0.3, 0, 0.3, 1};
  PetscInt        degrees[2 * CELLS * CELLS];

  PetscFunctionBeginUser;
  for (int cell = 0; cell < CELLS * CELLS; cell++) {
    const int       at[2]   = {cell % CELLS, cell / CELLS};
    const PetscBool missing = (PetscBool)(breaks[at[0]] >= 0 && breaks[at[1]] >= 0);

    for (int d = 0; d < 2; d++) degrees[2 * cell + d] = missing ? 0 : degree + (at[d] == 0 || at[d] == CELLS - 1 ? 2 : 0);
  }
  PetscCall(MatCreate(PETSC_COMM_WORLD, A));
  PetscCall(MatSetType(*A, MATPFEM));
  PetscCall(MatPFEMSetCells(*A, 2, (const PetscInt[]){CELLS, CELLS}));
  for (PetscInt d = 0; d < 2; d++) PetscCall(MatPFEMSetBreaks(*A, d, CELLS + 1, breaks));
  PetscCall(MatPFEMSetCellDegrees(*A, 2 * CELLS * CELLS, degrees));
  PetscCall(MatSetFromOptions(*A));
  PetscCall(MatSetUp(*A));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  Mat       A;
  Vec       u, load;
  KSP       ksp;
  PetscInt  degree = 4, unknowns, iterations;
  PetscReal error;
  char      path[PETSC_MAX_PATH_LEN] = "";

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(ModalithRegisterAll());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-degree", &degree, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-vtu", path, sizeof path, NULL));
  PetscCall(CreateMatrix(degree, &A));
  PetscCall(MatCreateVecs(A, &u, &load));
  PetscCall(MatPFEMComputeLoad(A, Source, Exact, NULL, NULL, load));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPCGCG));
  PetscCall(KSPSetTolerances(ksp, 1e-12, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, load, u));

  PetscCall(VecGetSize(u, &unknowns));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(MatPFEMComputeErrors(A, u, Exact, Exact, NULL, NULL, &error, NULL));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "unknowns: %" PetscInt_FMT "\niterations: %" PetscInt_FMT "\nL2 error: %.1e\n", unknowns, iterations, (double)error));
  if (path[0]) PetscCall(MatPFEMWriteVTU(A, u, Exact, NULL, path));

  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&load));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFinalize());
  return 0;
}
