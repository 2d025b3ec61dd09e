/* The MatSolverType under SLEPc's shift-and-invert and spectrum slicing, against LAPACK. */
#include "solves.h"

#include <slepceps.h>

#define INNER                                                                                      \
  "-st_type sinvert -st_ksp_type preonly -st_pc_type cholesky "                                    \
  "-st_pc_factor_mat_solver_type modalith "

/* The band of modes that is wanted, counted from 0. */
enum { FIRST = 9, END = 30 };

/* A block whose clamped DOFs are removed. */
static PetscBool IsFree(PetscInt node, PETSC_UNUSED PetscInt unknown) { return node >= 12; }

static PetscErrorCode EigensolverCreate(MPI_Comm comm, Model *model, EPS *eps)
{
  const Grid grid = {.physics = SOLID_3D, .nx = 7, .ny = 4, .nz = 3, .keep = IsFree};

  PetscFunctionBeginUser;
  PetscCall(ModelCreateGrid(comm, grid, model));
  PetscCall(EPSCreate(comm, eps));
  PetscCall(EPSSetOperators(*eps, model->K, model->M));
  PetscCall(EPSSetProblemType(*eps, EPS_GHEP));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves, and returns the first `count` eigenvalues in ascending order. */
static PetscErrorCode Finish(Model *model, EPS *eps, PetscInt count, PetscReal values[],
                             PetscInt *converged)
{
  PetscFunctionBeginUser;
  PetscCall(EPSSolve(*eps));
  PetscCall(EPSGetConverged(*eps, converged));
  CHECK(*converged >= count, "%d modes converged", (int)*converged);
  for (PetscInt k = 0; k < PetscMin(count, *converged); k++)
    PetscCall(EPSGetEigenvalue(*eps, k, &values[k], NULL));
  PetscCall(PetscSortReal(count, values));
  PetscCall(EPSDestroy(eps));
  PetscCall(ModelDestroy(model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DenseSpectrum(PetscReal values[END + 1])
{
  Model    model;
  EPS      eps;
  PetscInt converged;

  PetscFunctionBeginUser;
  PetscCall(EigensolverCreate(PETSC_COMM_SELF, &model, &eps));
  PetscCall(EPSSetType(eps, EPSLAPACK));
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_SMALLEST_REAL));
  PetscCall(Finish(&model, &eps, END + 1, values, &converged));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NearestToATarget(void)
{
  PetscReal exact[END + 1], value = 0;
  PetscInt  converged;
  Model     model;
  EPS       eps;

  PetscFunctionBeginUser;
  PetscCall(DenseSpectrum(exact));
  PetscCall(EigensolverCreate(PETSC_COMM_WORLD, &model, &eps));
  PetscCall(EPSSetTarget(eps, 0.9 * exact[FIRST] + 0.1 * exact[FIRST + 1]));
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_TARGET_MAGNITUDE));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(Finish(&model, &eps, 1, &value, &converged));
  CHECK(PetscAbsReal(value / exact[FIRST] - 1) < 1e-9, "the mode is %.10g, not %.10g",
        (double)value, (double)exact[FIRST]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The shifted matrix is singular to working precision, though its last pivot is not null. */
static PetscErrorCode TargetAtAnEigenvalue(void)
{
  enum { ORDER = 3000 };
  const PetscReal lowest = PetscSqr(2 * PetscSinReal(PETSC_PI / (4 * ORDER + 2)));
  PetscReal       value = 0;
  PetscInt        converged;
  Model           model;
  EPS             eps;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateSprings(PETSC_COMM_WORLD, CHAIN, PETSC_DECIDE, ORDER, &model));
  PetscCall(EPSCreate(PETSC_COMM_WORLD, &eps));
  PetscCall(EPSSetOperators(eps, model.K, NULL));
  PetscCall(EPSSetProblemType(eps, EPS_HEP));
  PetscCall(EPSSetTarget(eps, lowest - 1e-15));
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_TARGET_MAGNITUDE));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(Finish(&model, &eps, 1, &value, &converged));
  CHECK(PetscAbsReal(value / lowest - 1) < 1e-8, "the mode is %.10g, not %.10g", (double)value,
        (double)lowest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Slicing(void)
{
  PetscReal   exact[END + 1], values[END - FIRST] = {0};
  PetscInt    converged, partitions = 1;
  PetscMPIInt size;
  Model       model;
  EPS         eps;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-most_partitions", &partitions, NULL));
  PetscCall(DenseSpectrum(exact));
  PetscCall(EigensolverCreate(PETSC_COMM_WORLD, &model, &eps));
  PetscCall(EPSSetType(eps, EPSKRYLOVSCHUR));
  PetscCall(EPSSetInterval(eps, (exact[FIRST - 1] + exact[FIRST]) / 2,
                           (exact[END - 1] + exact[END]) / 2));
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_ALL));
  PetscCall(EPSKrylovSchurSetPartitions(eps, PetscMin(partitions, size)));
  PetscCall(EPSKrylovSchurSetDimensions(eps, 10, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(Finish(&model, &eps, END - FIRST, values, &converged));
  CHECK(converged == END - FIRST, "the band has %d modes", (int)converged);
  for (PetscInt k = FIRST; k < END; k++)
    CHECK(PetscAbsReal(values[k - FIRST] / exact[k] - 1) < 1e-9, "mode %d is %.10g, not %.10g",
          (int)k, (double)values[k - FIRST], (double)exact[k]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const TestVariant SHIFTS[] = {
    {"copy", INNER}, {"in_place", INNER "-st_matmode inplace"}, {NULL, NULL}};
static const TestVariant SLICES[] = {{"whole", INNER "-eps_krylovschur_detect_zeros"},
                                     {"partitions", INNER "-most_partitions 2"},
                                     {NULL, NULL}};

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      {"nearest_to_a_target", NearestToATarget, SHIFTS},
      {"target_at_an_eigenvalue", TargetAtAnEigenvalue, SHIFTS},
      {"slicing", Slicing, SLICES},
  };

  return TestMain(argc, argv, cases, LENGTH(cases));
}
