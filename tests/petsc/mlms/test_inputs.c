/* Storage formats, layouts, repeated solves and recovery at chosen rows. */
#include "modes.h"

static PetscErrorCode Formats(void)
{
  const MatType types[][2] = {
      {MATBAIJ, MATBAIJ}, {MATSBAIJ, MATSBAIJ}, {MATSBAIJ, MATAIJ}, {MATAIJ, MATBAIJ}};
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreateGrid((Grid){.physics = SOLID_3D, .nx = 9, .ny = 4, .nz = 3}, &p));
  PetscCall(MatSetOption(p.model.K, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(MatSetOption(p.model.M, MAT_SYMMETRIC, PETSC_TRUE));
  for (PetscInt k = 0; k < LENGTH(types); k++) {
    Mat K, M;

    PetscCall(MatConvert(p.model.K, types[k][0], MAT_INITIAL_MATRIX, &K));
    PetscCall(MatConvert(p.model.M, types[k][1], MAT_INITIAL_MATRIX, &M));
    PetscCall(CheckLowest(K, M, &p.truth, 10));
    PetscCall(MatDestroy(&K));
    PetscCall(MatDestroy(&M));
  }
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool KeepMost(PetscInt node, PetscInt unknown)
{
  return (PetscBool)(node % 7 != 3 || unknown != 1);
}

static PetscErrorCode NoBlockSize(void)
{
  const Grid grid = {.physics = SOLID_3D, .nx = 9, .ny = 4, .nz = 3, .keep = KeepMost};
  Problem    p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreateGrid(grid, &p));
  PetscCall(CheckLowest(p.model.K, p.model.M, &p.truth, 10));
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RanksWithoutRows(void)
{
  const PetscInt n = 60;
  int            rank, size;
  Problem        p;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  PetscCall(SpringSpectrum(CHAIN, n, &p.truth));
  for (int owner = 0; owner < size; owner++) {
    PetscCall(ModelCreateSprings(PETSC_COMM_WORLD, CHAIN, rank == owner ? n : 0, n, &p.model));
    PetscCall(CheckLowest(p.model.K, p.model.M, &p.truth, 5));
    PetscCall(ModelDestroy(&p.model));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The groups solve different problems, so any use of the world's communicator hangs or errs. */
static PetscErrorCode SubCommunicators(void)
{
  MPI_Comm group;
  int      rank;
  Problem  p;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_split(PETSC_COMM_WORLD, rank % 2, -rank, &group));
  PetscCall(ModelCreateSprings(group, rank % 2 ? RING : CHAIN, PETSC_DECIDE, 80, &p.model));
  PetscCall(SpringSpectrum(rank % 2 ? RING : CHAIN, 80, &p.truth));
  for (int k = 0; k <= rank % 2; k++) PetscCall(CheckLowest(p.model.K, p.model.M, &p.truth, 5));
  PetscCall(ModelDestroy(&p.model));
  PetscCallMPI(MPI_Comm_free(&group));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Threads(void)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreateSprings(CHAIN, 2000, &p));
  PetscCall(CheckLowest(p.model.K, p.model.M, &p.truth, 30));
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const TestVariant THREADS[] = {
    {"one", "-eps_mlms_threads 1"}, {"three", "-eps_mlms_threads 3"}, {NULL, NULL}};

static PetscErrorCode SolveAgain(void)
{
  Problem  p, other;
  EPS      eps;
  uint64_t before, after;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreateSprings(CHAIN, 90, &p));
  PetscCall(SolverCreate(p.model.K, p.model.M, 4, &eps));
  PetscCall(MatFingerprint(p.model.K, &before));
  PetscCall(CheckSolves(eps, &p.truth, 0, 4));
  PetscCall(MatFingerprint(p.model.K, &after));
  CHECK(before == after, "the solver changed K");

  PetscCall(EPSSetDimensions(eps, 25, PETSC_DECIDE, PETSC_DECIDE));
  PetscCall(CheckSolves(eps, &p.truth, 0, 25));

  PetscCall(MatScale(p.model.K, 2));
  SpectrumTransform(&p.truth, 2, 0);
  PetscCall(EPSSetOperators(eps, p.model.K, p.model.M));
  PetscCall(CheckSolves(eps, &p.truth, 0, 25));

  PetscCall(AddSpring(p.model.K, 3, 80, 1));
  PetscCall(DenseSpectrum(p.model.K, p.model.M, 0.01, &p.truth));
  PetscCall(EPSSetOperators(eps, p.model.K, p.model.M));
  PetscCall(CheckSolves(eps, &p.truth, 0, 25));

  PetscCall(ProblemCreateSprings(RING, 50, &other));
  PetscCall(EPSSetOperators(eps, other.model.K, other.model.M));
  PetscCall(CheckSolves(eps, &other.truth, 0, 25));
  PetscCall(EPSDestroy(&eps));
  PetscCall(ModelDestroy(&other.model));
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChangeOfType(void)
{
  Problem     p;
  EPS         eps;
  ST          st;
  PetscScalar value;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreateSprings(CHAIN, 30, &p));
  PetscCall(SolverCreate(p.model.K, NULL, 3, &eps));
  PetscCall(CheckSolves(eps, &p.truth, 0, 3));
  PetscCall(EPSSetType(eps, EPSKRYLOVSCHUR));
  PetscCall(EPSGetST(eps, &st));
  PetscCall(STSetType(st, STSHIFT));
  PetscCall(EPSMLMSSetLevels(eps, 2));
  PetscCall(EPSSolve(eps));
  PetscCall(EPSGetEigenvalue(eps, 0, &value, NULL));
  CHECK(PetscAbsReal(value / p.truth.values[0] - 1) < 1e-8, "Krylov-Schur finds %g", value);
  PetscCall(EPSSetType(eps, EPSMLMS));
  PetscCall(CheckSolves(eps, &p.truth, 0, 3));
  PetscCall(EPSDestroy(&eps));
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Mode j of a chain of n is 2 sin((i + 1)(2j + 1) pi / (2n + 1)) / sqrt(2n + 1) at row i. */
static PetscErrorCode CheckChainShape(EPS eps, PetscInt n, PetscInt j, PetscInt count,
                                      const PetscInt rows[], PetscReal tolerance)
{
  Vec         x, exact;
  PetscScalar *values, product;
  PetscReal   error;

  PetscFunctionBeginUser;
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, count, PETSC_DETERMINE, &x));
  PetscCall(VecDuplicate(x, &exact));
  PetscCall(VecGetArray(exact, &values));
  for (PetscInt i = 0; i < count; i++)
    values[i] = 2 * PetscSinReal((rows[i] + 1) * (2 * j + 1) * PETSC_PI / (2 * n + 1)) /
                PetscSqrtReal(2.0 * n + 1);
  PetscCall(VecRestoreArray(exact, &values));
  PetscCall(EPSGetEigenvector(eps, j, x, NULL));
  PetscCall(VecDot(x, exact, &product));
  PetscCall(VecScale(x, product < 0 ? -1 : 1));
  PetscCall(RelativeError(x, exact, &error));
  CHECK(error <= tolerance, "shape %d has the error %g", (int)j, error);
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows are in descending order, and rank 1 chooses none. */
static PetscErrorCode RecoveryRows(void)
{
  const PetscInt n = 300, wanted = 12;
  PetscInt       rows[5], count, end;
  PetscReal      tolerance;
  int            rank;
  Problem        p;
  EPS            eps;
  IS             chosen;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCall(ProblemCreateSprings(CHAIN, n, &p));
  PetscCall(MatGetOwnershipRange(p.model.K, NULL, &end));
  count = rank == 1 ? 0 : LENGTH(rows);
  for (PetscInt i = 0; i < count; i++) rows[i] = end - 1 - 17 * i;
  PetscCall(ISCreateGeneral(PETSC_COMM_WORLD, count, rows, PETSC_COPY_VALUES, &chosen));
  PetscCall(SolverCreate(p.model.K, p.model.M, wanted, &eps));
  PetscCall(EPSMLMSSetRecoveryRows(eps, chosen));
  PetscCall(ISDestroy(&chosen));
  PetscCall(EPSSolve(eps));
  PetscCall(ValueTolerance(&tolerance));
  PetscCall(CheckValues(eps, &p.truth, 0, wanted, tolerance));
  for (PetscInt j = 0; j < wanted; j++)
    PetscCall(CheckChainShape(eps, n, j, count, rows, PetscSqrtReal(tolerance)));
  PetscCall(EPSMLMSSetRecoveryRows(eps, NULL));
  PetscCall(CheckSolves(eps, &p.truth, 0, wanted));
  PetscCall(EPSDestroy(&eps));
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      {"formats", Formats, NULL},
      {"no_block_size", NoBlockSize, SETTINGS},
      {"ranks_without_rows", RanksWithoutRows, SETTINGS},
      {"sub_communicators", SubCommunicators, SETTINGS},
      {"threads", Threads, THREADS},
      {"solve_again", SolveAgain, SETTINGS},
      {"change_of_type", ChangeOfType, NULL},
      {"recovery_rows", RecoveryRows, SETTINGS},
  };

  return TestMain(argc, argv, cases, LENGTH(cases));
}
