/* As the inner solver of SLEPc's shift-and-invert, against LAPACK's spectrum. */
#include "solving.h"

#include <slepceps.h>

#define INNER "-st_type sinvert -st_pc_type symsor -st_ksp_type "

enum { WANTED = 4, MAX_ORDER = 256 };

/* Exact, near and local symmetry. */
static const Structure STRUCTURES[] = {{.shape = DOME, .count = 3},
                                       {.shape = ANNULUS, .count = 8, .mistuning = 0.05},
                                       {.shape = NET, .count = 5}};

static PetscErrorCode EigensolverCreate(const Model *model, EPS *eps)
{
  PetscFunctionBeginUser;
  PetscCall(EPSCreate(PetscObjectComm((PetscObject)model->K), eps));
  PetscCall(EPSSetOperators(*eps, model->K, model->M));
  PetscCall(EPSSetProblemType(*eps, EPS_GHEP));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ascending. */
static PetscErrorCode DenseSpectrum(Structure structure, PetscInt *n, PetscReal values[MAX_ORDER])
{
  Model model;
  EPS   eps;

  PetscFunctionBeginUser;
  PetscCall(StructureCreateOn(PETSC_COMM_SELF, PETSC_DECIDE, structure, &model));
  PetscCall(EigensolverCreate(&model, &eps));
  PetscCall(EPSSetType(eps, EPSLAPACK));
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_SMALLEST_REAL));
  PetscCall(MatGetSize(model.K, n, NULL));
  PetscCall(EPSSetDimensions(eps, *n, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(EPSSolve(eps));
  for (PetscInt k = 0; k < *n; k++) PetscCall(EPSGetEigenvalue(eps, k, &values[k], NULL));
  PetscCall(EPSDestroy(&eps));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Nearest(PetscInt n, const PetscReal values[], PetscReal to)
{
  PetscReal best = values[0];

  for (PetscInt k = 1; k < n; k++)
    if (PetscAbsReal(values[k] - to) < PetscAbsReal(best - to)) best = values[k];
  return best;
}

/* A Krylov method may miss one of a pair, so the first value must be the nearest to the target,
   and each of the others some eigenvalue. The target lies above `below` of them. */
static PetscErrorCode CheckModes(Structure structure, PetscInt below)
{
  PetscReal exact[MAX_ORDER], target = 0;
  PetscInt  n, converged, order;
  Model     model;
  EPS       eps;
  ST        st;
  KSP       ksp;
  PC        pc;

  PetscFunctionBeginUser;
  PetscCall(DenseSpectrum(structure, &n, exact));
  if (below) {
    while (exact[below] < 1.01 * exact[below - 1]) below++;
    target = 0.7 * exact[below - 1] + 0.3 * exact[below];
  }
  PetscCall(StructureCreate(structure, &model));
  PetscCall(EigensolverCreate(&model, &eps));
  PetscCall(EPSSetDimensions(eps, WANTED, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(EPSSetTarget(eps, target));
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_TARGET_MAGNITUDE));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(EPSGetST(eps, &st));
  PetscCall(STGetKSP(st, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(ModelSetCoordinates(&model, pc));
  PetscCall(EPSSolve(eps));
  PetscCall(PCSymSORGetGroup(pc, &order, NULL));
  CHECK(order == (structure.shape == NET ? 4 : structure.count), "the order is %d", (int)order);
  PetscCall(EPSGetConverged(eps, &converged));
  CHECK(converged >= WANTED, "%d modes converged", (int)converged);
  for (PetscInt k = 0; k < PetscMin(converged, WANTED); k++) {
    PetscReal value, residual;

    PetscCall(EPSGetEigenvalue(eps, k, &value, NULL));
    PetscCall(EPSComputeError(eps, k, EPS_ERROR_RELATIVE, &residual));
    const PetscReal truth = Nearest(n, exact, k ? value : target);
    CHECK(PetscAbsReal(value / truth - 1) < 1e-8 && residual < 1e-5,
          "mode %d is %.10g, not %.10g, with residual %g", (int)k, (double)value, (double)truth,
          (double)residual);
  }
  PetscCall(EPSDestroy(&eps));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Lowest(void)
{
  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(STRUCTURES); k++) PetscCall(CheckModes(STRUCTURES[k], 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Interior(void)
{
  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(STRUCTURES); k++) PetscCall(CheckModes(STRUCTURES[k], 12));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's CG stops on an indefinite matrix unless its first step solves the system. */
static PetscErrorCode InteriorExact(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckModes(STRUCTURES[0], 4));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const TestVariant DEFINITE[] = {
    {"preonly", INNER "preonly"}, {"cg", INNER "cg -st_ksp_rtol 1e-11"}, {NULL, NULL}};
static const TestVariant INDEFINITE[] = {
    {"preonly", INNER "preonly"},
    {"gmres", INNER "gmres -st_ksp_rtol 1e-11 -st_ksp_gmres_restart 100"},
    {NULL, NULL}};

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      {"lowest", Lowest, DEFINITE},
      {"interior", Interior, INDEFINITE},
      {"interior_exact", InteriorExact, DEFINITE},
  };

  return TestMain(argc, argv, cases, LENGTH(cases));
}
