/* -pc_type cgcg on its own: a fixed symmetric positive definite operator for PETSc's solvers. */
#include "solving.h"

#include <petscsnes.h>

/* Fills `matrix`, of order n, with the PC's action on each unit vector, on every rank. */
static PetscErrorCode FormOperator(PC pc, const Model *model, PetscInt n, PetscReal matrix[])
{
  PetscInt           first, end;
  const PetscScalar *column;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(model->u, &first, &end));
  PetscCall(PetscArrayzero(matrix, n * n));
  for (PetscInt j = 0; j < n; j++) {
    PetscCall(VecZeroEntries(model->f));
    PetscCall(SetVecEntry(model->f, j, 1));
    PetscCall(PCApply(pc, model->f, model->u));
    PetscCall(VecGetArrayRead(model->u, &column));
    for (PetscInt i = first; i < end; i++) matrix[i * n + j] = PetscRealPart(column[i - first]);
    PetscCall(VecRestoreArrayRead(model->u, &column));
  }
  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, matrix, (int)(n * n), MPIU_REAL, MPI_SUM, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest |a_ij - a_ji| / sqrt(a_ii a_jj). */
static PetscReal Asymmetry(PetscInt n, const PetscReal a[])
{
  PetscReal worst = 0;

  for (PetscInt i = 0; i < n; i++)
    for (PetscInt j = 0; j < i; j++)
      worst = PetscMax(worst, PetscAbsReal(a[i * n + j] - a[j * n + i]) /
                                  PetscSqrtReal(a[i * n + i] * a[j * n + j]));
  return worst;
}

/* Eliminates in place: a symmetric matrix is positive definite if every pivot is positive. */
static PetscBool IsPositiveDefinite(PetscInt n, PetscReal a[])
{
  const PetscReal rounding = 1e-10 * PetscAbsReal(a[n * n - 1]);

  for (PetscInt k = 0; k < n; k++) {
    if (!(a[k * n + k] > rounding)) return PETSC_FALSE;
    for (PetscInt i = k + 1; i < n; i++)
      for (PetscInt j = k + 1; j < n; j++)
        a[i * n + j] -= a[i * n + k] * a[k * n + j] / a[k * n + k];
  }
  return PETSC_TRUE;
}

static PetscErrorCode CreatePc(const Model *model, PC *pc)
{
  PetscFunctionBeginUser;
  PetscCall(PCCreate(PETSC_COMM_WORLD, pc));
  PetscCall(PCSetType(*pc, PCCGCG));
  PetscCall(PCSetOperators(*pc, model->K, model->K));
  PetscCall(PCSetFromOptions(*pc));
  PetscCall(ModelSetCoordinates(model, *pc));
  PetscCall(PCSetUp(*pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SymmetricPositiveDefinite(void)
{
  const Grid grids[] = {{.physics = SCALAR_2D, .nx = 9, .ny = 6},
                        {.physics = SOLID_3D, .nx = 6, .ny = 3, .nz = 2},
                        {.physics = SHELL_6, .nx = 6, .ny = 3}};

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(grids); k++) {
    Model      model;
    PC         pc;
    PetscInt   n;
    PetscReal *matrix, asymmetry;

    PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, grids[k], &model));
    PetscCall(CreatePc(&model, &pc));
    PetscCall(MatGetSize(model.K, &n, NULL));
    PetscCall(PetscMalloc1(n * n, &matrix));
    PetscCall(FormOperator(pc, &model, n, matrix));
    asymmetry = Asymmetry(n, matrix);
    CHECK(asymmetry < 1e-9, "physics %d: asymmetry of %g", grids[k].physics, (double)asymmetry);
    CHECK(IsPositiveDefinite(n, matrix), "physics %d: not positive definite", grids[k].physics);
    PetscCall(PetscFree(matrix));
    PetscCall(PCDestroy(&pc));
    PetscCall(ModelDestroy(&model));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* B (f + 3 g) = B f + 3 B' g, whatever the output vectors held before. */
static PetscErrorCode LinearAndOwnTranspose(void)
{
  Model     model;
  PC        pc;
  Vec       g, sum;
  PetscReal error;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, BLOCK, &model));
  PetscCall(CreatePc(&model, &pc));
  PetscCall(VecDuplicate(model.f, &g));
  PetscCall(VecDuplicate(model.f, &sum));
  PetscCall(FillNoise(g, 1));
  PetscCall(FillNoise(sum, 2));
  PetscCall(PCApply(pc, model.f, sum));
  PetscCall(PCApplyTranspose(pc, g, model.u));
  PetscCall(VecAXPY(sum, 3, model.u));
  PetscCall(VecAXPY(model.f, 3, g));
  PetscCall(PCApply(pc, model.f, model.u));
  PetscCall(RelativeError(model.u, sum, &error));
  CHECK(error < 1e-9, "the two sides differ by %g", (double)error);
  PetscCall(VecDestroy(&g));
  PetscCall(VecDestroy(&sum));
  PetscCall(PCDestroy(&pc));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UnderKrylovMethods(void)
{
  const char *methods[] = {"-ksp_type cg", "-ksp_type gmres", "-ksp_type fgmres"};
  Model       model;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, Beam(SOLID_3D), &model));
  PetscCall(TestSetOptions("-ksp_gmres_restart 300 -ksp_gmres_cgs_refinement_type refine_always"));
  for (PetscInt k = 0; k < LENGTH(methods); k++) {
    PetscInt iterations, jacobi;

    PetscCall(TestSetOptions(methods[k]));
    PetscCall(TestSetOptions("-pc_type cgcg"));
    PetscCall(SolveOnce(&model, &iterations, NULL));
    PetscCall(TestSetOptions("-pc_type jacobi"));
    PetscCall(SolveOnce(&model, &jacobi, NULL));
    CHECK(2 * iterations < jacobi, "%s takes %d iterations, and %d with Jacobi", methods[k],
          (int)iterations, (int)jacobi);
  }
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* K u + u^3: a solid on hardening springs. */
static PetscErrorCode InternalForce(SNES snes, Vec u, Vec force, void *context)
{
  const Model *model = context;

  PetscFunctionBeginUser;
  (void)snes;
  PetscCall(VecPointwiseMult(force, u, u));
  PetscCall(VecPointwiseMult(force, force, u));
  PetscCall(MatMultAdd(model->K, u, force, force));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tangent(SNES snes, Vec u, Mat J, Mat P, void *context)
{
  const Model *model = context;
  Vec          springs;

  PetscFunctionBeginUser;
  (void)snes, (void)P;
  PetscCall(VecDuplicate(u, &springs));
  PetscCall(VecPointwiseMult(springs, u, u));
  PetscCall(VecScale(springs, 3));
  PetscCall(MatCopy(model->K, J, SAME_NONZERO_PATTERN));
  PetscCall(MatDiagonalSet(J, springs, ADD_VALUES));
  PetscCall(VecDestroy(&springs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UnderNewton(void)
{
  Model     model;
  Mat       J;
  Vec       truth;
  SNES      snes;
  KSP       ksp;
  PetscInt  steps;
  PetscReal error;
  Text      view;
  char      set_ups[64];

  PetscFunctionBeginUser;
  PetscCall(TestSetOptions("-snes_rtol 1e-11 -snes_stol 0 -snes_error_if_not_converged"));
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, BLOCK, &model));
  PetscCall(VecDuplicate(model.u, &truth));
  PetscCall(FillNoise(truth, 1));
  PetscCall(InternalForce(NULL, truth, model.f, &model));
  PetscCall(MatDuplicate(model.K, MAT_COPY_VALUES, &J));
  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(SNESSetFunction(snes, NULL, InternalForce, &model));
  PetscCall(SNESSetJacobian(snes, J, J, Tangent, &model));
  PetscCall(SNESSetFromOptions(snes));
  PetscCall(SNESSolve(snes, model.f, model.u));
  PetscCall(RelativeError(model.u, truth, &error));
  CHECK(error <= ACCURACY, "the solution is off by %g", (double)error);

  PetscCall(SNESGetIterationNumber(snes, &steps));
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(CaptureView((PetscObject)ksp, &view));
  snprintf(set_ups, sizeof set_ups, "set-ups: 1 symbolic, %d numeric", (int)steps);
  CHECK(steps > 1 && strstr(view.chars, set_ups), "no \"%s\" in:\n%s", set_ups, view.chars);
  PetscCall(SNESDestroy(&snes));
  PetscCall(MatDestroy(&J));
  PetscCall(VecDestroy(&truth));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define SIZE "-pc_cgcg_subdomain_size 8"

static const TestVariant FORMS[] = {{"cycle", SIZE},
                                    {"cycle_threaded", SIZE " -pc_cgcg_threads 2"},
                                    {"projection", SIZE " -pc_cgcg_form projection"},
                                    {"paper", SIZE " -pc_cgcg_form paper"},
                                    {NULL, NULL}};

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      {"symmetric_positive_definite", SymmetricPositiveDefinite, FORMS},
      {"linear_and_own_transpose", LinearAndOwnTranspose, FORMS},
      {"under_krylov_methods", UnderKrylovMethods, FORMS},
      {"under_newton", UnderNewton, BOTH_TYPES},
  };

  return TestMain(argc, argv, cases, LENGTH(cases));
}
