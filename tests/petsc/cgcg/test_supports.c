/* The ways programs hold a structure in place, or do not. */
#include "solving.h"

/* Solves with default tolerances for u_i = i / (n - 1). */
static PetscErrorCode CheckRampFromZeroToOne(const Model *model, PetscInt n, PetscReal accuracy)
{
  KSP ksp;
  Vec truth;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(model->u, &truth));
  PetscCall(FillRamp(truth, 0, 1 / (PetscReal)(n - 1)));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, model->K, model->K));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(CheckSolvesTo(ksp, model->f, model->u, truth, accuracy));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&truth));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The accuracy allows for the default tolerance, 1e-5, and the chain's condition number. */
static const struct {
  PetscInt  n;
  PetscReal accuracy;
} ramps[] = {{11, 2e-4}, {101, 5e-3}};

static PetscErrorCode Penalties(void)
{
  const PetscReal penalties[] = {1e9, 1e30};

  PetscFunctionBeginUser;
  for (PetscInt r = 0; r < LENGTH(ramps); r++) {
    for (PetscInt p = 0; p < LENGTH(penalties); p++) {
      const PetscInt last = ramps[r].n - 1;
      Model          model;

      PetscCall(ModelCreateSprings(PETSC_COMM_WORLD, FREE, PETSC_DECIDE, ramps[r].n, &model));
      PetscCall(SetMatEntry(model.K, 0, 0, penalties[p], ADD_VALUES));
      PetscCall(SetMatEntry(model.K, last, last, penalties[p], ADD_VALUES));
      PetscCall(SetVecEntry(model.f, last, penalties[p]));
      PetscCall(CheckRampFromZeroToOne(&model, ramps[r].n, ramps[r].accuracy));
      PetscCall(ModelDestroy(&model));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ZeroedRows(void)
{
  PetscFunctionBeginUser;
  for (PetscInt r = 0; r < LENGTH(ramps); r++) {
    for (int keep_zeros = 0; keep_zeros < 2; keep_zeros++) {
      const PetscInt ends[] = {0, ramps[r].n - 1};
      Model          model;

      PetscCall(ModelCreateSprings(PETSC_COMM_WORLD, FREE, PETSC_DECIDE, ramps[r].n, &model));
      PetscCall(MatSetOption(model.K, MAT_KEEP_NONZERO_PATTERN, (PetscBool)keep_zeros));
      PetscCall(MatZeroRows(model.K, 2, ends, 1, NULL, NULL));
      PetscCall(CheckRampFromZeroToOne(&model, ramps[r].n, ramps[r].accuracy));
      PetscCall(ModelDestroy(&model));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One face is moved in every direction, and one unknown of a node at the far end. */
static PetscErrorCode ZeroedRowsOfSolid(void)
{
  const PetscInt face = 3 * BLOCK.ny * BLOCK.nz, last = BLOCK.nx * face - 1;
  Grid           grid = BLOCK;
  Model          model;
  IS             rows;

  PetscFunctionBeginUser;
  grid.floating = PETSC_TRUE;
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, grid, &model));
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, face, 0, 1, &rows));
  PetscCall(MatZeroRowsIS(model.K, rows, 1, NULL, NULL));
  PetscCall(MatZeroRows(model.K, 1, &last, 5, NULL, NULL));
  PetscCall(SolveOnce(&model, NULL, NULL));
  PetscCall(ISDestroy(&rows));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Creates a floating model with the balanced load K w, its null space, and w. */
static PetscErrorCode CreateBalanced(Physics physics, Model *model, MatNullSpace *rigid, Vec *w)
{
  Grid grid = BLOCK;

  PetscFunctionBeginUser;
  grid.physics  = physics;
  grid.floating = PETSC_TRUE;
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, grid, model));
  PetscCall(ModelRigidSpace(model, PETSC_DECIDE, rigid));
  PetscCall(VecDuplicate(model->u, w));
  PetscCall(FillNoise(*w, 1));
  PetscCall(MatNullSpaceRemove(*rigid, *w));
  PetscCall(MatMult(model->K, *w, model->f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const Physics floating[] = {SCALAR_2D, SOLID_3D};

static PetscErrorCode FloatingWithNullSpace(void)
{
  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(floating); k++) {
    Model        model;
    MatNullSpace rigid;
    Vec          truth;
    KSP          ksp;

    PetscCall(CreateBalanced(floating[k], &model, &rigid, &truth));
    PetscCall(MatSetNullSpace(model.K, rigid));
    PetscCall(SolverCreateFor(&model, &ksp));
    PetscCall(CheckSolvesTo(ksp, model.f, model.u, truth, 10 * ACCURACY));
    PetscCall(KSPDestroy(&ksp));
    PetscCall(VecDestroy(&truth));
    PetscCall(MatNullSpaceDestroy(&rigid));
    PetscCall(ModelDestroy(&model));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Either outcome is right: the solution up to a rigid motion, or a failure that says why. */
static PetscErrorCode FloatingWithoutNullSpace(void)
{
  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(floating); k++) {
    Model              model;
    MatNullSpace       rigid;
    Vec                truth;
    KSP                ksp;
    KSPConvergedReason reason;
    PetscReal          error;
    const char        *message;

    PetscCall(CreateBalanced(floating[k], &model, &rigid, &truth));
    PetscCall(SolverCreateFor(&model, &ksp));
    PetscCall(KSPSolve(ksp, model.f, model.u));
    PetscCall(KSPGetConvergedReason(ksp, &reason));
    if (reason > 0) {
      PetscCall(MatNullSpaceRemove(rigid, model.u));
      PetscCall(RelativeError(model.u, truth, &error));
      CHECK(error <= 10 * ACCURACY, "the deformation is off by %g", (double)error);
    } else {
      PetscCall(ModalithKSPGetFailure(ksp, &message));
      CHECK(message && strstr(message, "support"), "%s: %s", KSPConvergedReasons[reason],
            message ? message : "no message");
    }
    PetscCall(KSPDestroy(&ksp));
    PetscCall(VecDestroy(&truth));
    PetscCall(MatNullSpaceDestroy(&rigid));
    PetscCall(ModelDestroy(&model));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FloatingUnbalanced(void)
{
  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(floating); k++) {
    Grid  grid = BLOCK;
    Model model;
    KSP   ksp;

    grid.physics  = floating[k];
    grid.floating = PETSC_TRUE;
    PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, grid, &model));
    PetscCall(SolverCreateFor(&model, &ksp));
    PetscCall(CheckFails(ksp, &model, (Failure){.word = "support"}));

    PetscCall(MatAXPY(model.K, 0.1, model.M, DIFFERENT_NONZERO_PATTERN));
    PetscCall(CheckSolves(ksp, &model));
    PetscCall(KSPDestroy(&ksp));
    PetscCall(ModelDestroy(&model));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      {"penalties", Penalties, ALL_PATHS},
      {"zeroed_rows", ZeroedRows, ALL_PATHS},
      {"zeroed_rows_of_solid", ZeroedRowsOfSolid, ALL_PATHS},
      {"floating_with_null_space", FloatingWithNullSpace, ALL_PATHS},
      {"floating_without_null_space", FloatingWithoutNullSpace, ALL_PATHS},
      {"floating_unbalanced", FloatingUnbalanced, ALL_PATHS},
  };

  return TestMain(argc, argv, cases, LENGTH(cases));
}
