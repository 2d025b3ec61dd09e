/* Buckling, as a SLEPc program asks for it: with -eps_mlms_buckling, or as Kg x = mu K x without.
   PETSc frees nothing as an error unwinds, so this program runs without the check for leaks. */
#include "modes.h"
#include "triplets.h"

enum { NX = 24, NY = 10, COUNT = 6 };

/* A simply supported plate in finite differences, and its positive load factors. */
typedef struct {
  Mat      K, G;
  Spectrum factors;
} Plate;

/* Minus the second differences along x and y, each times its weight. */
static PetscErrorCode CreateDifferences(PetscReal along_x, PetscReal along_y, Mat *A)
{
  Triplets list = {0};

  PetscFunctionBeginUser;
  for (PetscInt row = 0; row < NX * NY; row++) {
    PetscCall(TripletsAdd(&list, row, row, 2 * (along_x + along_y)));
    if (row >= NY) PetscCall(TripletsAdd(&list, row, row - NY, -along_x));
    if (row < (NX - 1) * NY) PetscCall(TripletsAdd(&list, row, row + NY, -along_x));
    if (row % NY > 0) PetscCall(TripletsAdd(&list, row, row - 1, -along_y));
    if (row % NY < NY - 1) PetscCall(TripletsAdd(&list, row, row + 1, -along_y));
  }
  PetscCall(TripletsToMat(&list, PETSC_COMM_WORLD, PETSC_DECIDE, NX * NY, 1, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The plate under a compression along x, and `lateral` times that along y. */
static PetscErrorCode PlateCreate(PetscReal compression, PetscReal lateral, Plate *plate)
{
  Mat laplacian;

  PetscFunctionBeginUser;
  PetscCall(CreateDifferences(1, 1, &laplacian));
  PetscCall(MatMatMult(laplacian, laplacian, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &plate->K));
  PetscCall(MatDestroy(&laplacian));
  PetscCall(CreateDifferences(compression, lateral * compression, &plate->G));
  plate->factors.count = 0;
  plate->factors.zero  = 0;
  for (PetscInt wave = 0; wave < NX * NY; wave++) {
    const PetscReal a    = 2 - 2 * PetscCosReal((wave / NY + 1) * PETSC_PI / (NX + 1));
    const PetscReal b    = 2 - 2 * PetscCosReal((wave % NY + 1) * PETSC_PI / (NY + 1));
    const PetscReal work = compression * (a + lateral * b);

    if (work > 0) PetscCall(SpectrumInsert(&plate->factors, (a + b) * (a + b) / work, 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PlateDestroy(Plate *plate)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&plate->K));
  PetscCall(MatDestroy(&plate->G));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ways in which a program may describe the problem. */
static const TestVariant DECLARATIONS[] = {
    {"hermitian", ""},
    {"indefinite", "-eps_gen_indefinite -eps_smallest_real"},
    {"non_hermitian", "-eps_gen_non_hermitian -eps_smallest_magnitude"},
    {"shift_and_invert", "-st_type sinvert -eps_target 0"},
    {NULL, NULL}};

static PetscErrorCode LowestFactors(void)
{
  const PetscReal loads[][2] = {{1e3, -5}, {1e-6, -0.5}, {1, 0}};
  Plate           plate;

  PetscFunctionBeginUser;
  PetscCall(TestSetOptions("-eps_mlms_buckling"));
  for (PetscInt k = 0; k < LENGTH(loads); k++) {
    PetscCall(PlateCreate(loads[k][0], loads[k][1], &plate));
    PetscCall(CheckLowest(plate.K, plate.G, &plate.factors, COUNT));
    PetscCall(PlateDestroy(&plate));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Interval(void)
{
  Plate plate;
  EPS   eps;

  PetscFunctionBeginUser;
  PetscCall(PlateCreate(1, -5, &plate));
  PetscCall(SolverCreate(plate.K, plate.G, 0, &eps));
  PetscCall(EPSMLMSSetBuckling(eps, PETSC_TRUE));
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_ALL));
  PetscCall(EPSSetInterval(eps, SpectrumGap(&plate.factors, 2), SpectrumGap(&plate.factors, 11)));
  PetscCall(CheckSolves(eps, &plate.factors, 2, 9));
  PetscCall(CheckViewHas(eps, "Sturm count: 11 load factors"));
  PetscCall(EPSDestroy(&eps));
  PetscCall(PlateDestroy(&plate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The next solver must not be told that G is semidefinite. */
static PetscErrorCode Tension(void)
{
  Plate          plate;
  EPS            eps;
  EPSProblemType type;

  PetscFunctionBeginUser;
  PetscCall(TestSetOptions("-eps_mlms_buckling -eps_gen_indefinite"));
  PetscCall(PlateCreate(-1, 1, &plate));
  PetscCall(SolverCreate(plate.K, plate.G, COUNT, &eps));
  PetscCall(CheckSolves(eps, &plate.factors, 0, 0));
  PetscCall(CheckViewHas(eps, "wrong sign"));
  PetscCall(EPSSetType(eps, EPSKRYLOVSCHUR));
  PetscCall(EPSGetProblemType(eps, &type));
  CHECK(type == EPS_GHIEP, "the problem type has become %d", (int)type);
  PetscCall(EPSDestroy(&eps));
  PetscCall(PlateDestroy(&plate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GeometricStiffnessFirst(void)
{
  Plate plate;

  PetscFunctionBeginUser;
  PetscCall(PlateCreate(1, -5, &plate));
  PetscCall(MatScale(plate.G, -1));
  for (PetscInt j = 0; j < plate.factors.count; j++)
    plate.factors.values[j] = -1 / plate.factors.values[j];
  PetscCall(CheckLowest(plate.G, plate.K, &plate.factors, COUNT));
  PetscCall(PlateDestroy(&plate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only the first G has negative diagonal entries. */
static PetscErrorCode Refusals(void)
{
  const PetscReal laterals[] = {-5, -0.5, -0.01};
  Plate           plate;
  EPS             eps;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(laterals); k++) {
    PetscCall(PlateCreate(1, laterals[k], &plate));
    PetscCall(SolverCreate(plate.K, plate.G, COUNT, &eps));
    CHECK_RAISES(EPSSolve(eps), "-eps_mlms_buckling");
    PetscCall(EPSMLMSSetBuckling(eps, PETSC_TRUE));
    PetscCall(CheckSolves(eps, &plate.factors, 0, COUNT));
    PetscCall(EPSSetOperators(eps, plate.G, plate.K));
    CHECK_RAISES(EPSSolve(eps), "positive definite K");
    PetscCall(EPSDestroy(&eps));
    PetscCall(PlateDestroy(&plate));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      {"lowest_factors", LowestFactors, DECLARATIONS},
      {"interval", Interval, NULL},
      {"tension", Tension, NULL},
      {"geometric_stiffness_first", GeometricStiffnessFirst, NULL},
      {"refusals", Refusals, NULL},
  };

  return TestMain(argc, argv, cases, LENGTH(cases));
}
