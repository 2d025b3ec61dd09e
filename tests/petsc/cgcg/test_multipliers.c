/* Systems with Lagrange multipliers, under our KSP and under PETSc's own Krylov methods. */
#include "solving.h"
#include "ties.h"

static const Ties USUAL = {.stores_zeros = PETSC_TRUE, .scale = 1, .gap = 0.5, .skew = 0.25};

/* Solves the model's system, and compares displacements and multipliers with a dense solve. */
static PetscErrorCode CheckAgainstDense(KSP ksp, const Model *model)
{
  Vec truth;

  PetscFunctionBeginUser;
  PetscCall(DenseSolve(model->K, model->f, &truth));
  PetscCall(CheckSolvesTo(ksp, model->f, model->u, truth, ACCURACY));
  PetscCall(VecDestroy(&truth));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveTied(Ties ties, PetscBool has_coordinates)
{
  Model model;
  KSP   ksp;
  Text  view;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateTied(PETSC_COMM_WORLD, ties, &model));
  PetscCall(has_coordinates ? SolverCreateFor(&model, &ksp) : SolverCreate(model.K, &ksp));
  PetscCall(CheckAgainstDense(ksp, &model));
  PetscCall(CaptureView((PetscObject)ksp, &view));
  CHECK(NumberAfter(&view, "Lagrange multipliers:") == (ties.doubled ? 72 : 36), "%s", view.chars);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tied(void)
{
  PetscFunctionBeginUser;
  PetscCall(SolveTied((Ties){.scale = 1}, PETSC_FALSE));
  PetscCall(SolveTied(USUAL, PETSC_TRUE));
  PetscCall(SolveTied((Ties){.doubled = PETSC_TRUE, .first = PETSC_TRUE, .scale = 3, .gap = -1}, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The constraints' right-hand sides dwarf the forces, and must not fake convergence. */
static PetscErrorCode Scales(void)
{
  PetscFunctionBeginUser;
  PetscCall(SolveTied((Ties){.scale = 1e12, .gap = 1, .skew = 0.25}, PETSC_TRUE));
  PetscCall(SolveTied((Ties){.scale = 1e-12, .gap = 1, .skew = 0.25}, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The whole load is a prescribed gap, which is tiny beside the forces that it causes. */
static PetscErrorCode Prescribed(void)
{
  Model     model;
  KSP       ksp;
  Vec       truth;
  PetscReal divergence;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateTied(PETSC_COMM_WORLD, (Ties){.scale = 1e-7}, &model));
  PetscCall(VecSet(model.f, 0));
  PetscCall(SetVecEntry(model.f, 467, 1e-7));
  PetscCall(DenseSolve(model.K, model.f, &truth));
  PetscCall(SolverCreateFor(&model, &ksp));
  PetscCall(KSPSetTolerances(ksp, 1e-4, PETSC_DEFAULT, 100, PETSC_DEFAULT));
  PetscCall(CheckSolvesTo(ksp, model.f, model.u, truth, ACCURACY));
  PetscCall(KSPGetTolerances(ksp, NULL, NULL, &divergence, NULL));
  CHECK(divergence == 100, "the divergence tolerance has become %g", divergence);
  PetscCall(VecDestroy(&truth));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Smoothed(void)
{
  return SolveTied(USUAL, PETSC_TRUE);
}

/* One KSP meets 2K, then other coefficients, then other constraints, then none, and then the first again. */
static PetscErrorCode Changes(void)
{
  const Ties changes[] = {{.scale = 1, .gap = 1, .skew = 0.4}, {.scale = 1, .gap = 1, .skew = 0.999}};
  Model      model, other;
  KSP        ksp;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateTied(PETSC_COMM_WORLD, USUAL, &model));
  PetscCall(SolverCreateFor(&model, &ksp));
  PetscCall(CheckAgainstDense(ksp, &model));
  PetscCall(MatScale(model.K, 2));
  PetscCall(CheckAgainstDense(ksp, &model));
  for (PetscInt k = 0; k <= LENGTH(changes); k++) {
    PetscInt order, first, end;

    PetscCall(ModelCreateTied(PETSC_COMM_WORLD, k < LENGTH(changes) ? changes[k] : USUAL, &other));
    if (k == LENGTH(changes)) {
      /* The contact opens: the multipliers become Dirichlet rows, and a support holds the second solid. */
      PetscCall(MatGetSize(other.K, &order, NULL));
      PetscCall(MatGetOwnershipRange(other.K, &first, &end));
      for (PetscInt row = order - 72; row < order; row++)
        PetscCall(MatZeroRowsColumns(other.K, row >= first && row < end, &row, 1, NULL, NULL));
    }
    PetscCall(KSPSetOperators(ksp, other.K, other.K));
    PetscCall(CheckAgainstDense(ksp, &other));
    PetscCall(ModelDestroy(&other));
  }
  PetscCall(KSPSetOperators(ksp, model.K, model.K));
  PetscCall(CheckAgainstDense(ksp, &model));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each iteration is reported once, from the norm of the load to the true residual. */
static PetscErrorCode History(void)
{
  Model            model;
  KSP              ksp;
  PetscInt         count, iterations;
  PetscReal        load, residual;
  const PetscReal *norms;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateTied(PETSC_COMM_WORLD, USUAL, &model));
  PetscCall(SolverCreateFor(&model, &ksp));
  PetscCall(KSPSetResidualHistory(ksp, NULL, PETSC_DECIDE, PETSC_TRUE));
  PetscCall(CheckConverges(ksp, model.f, model.u));
  PetscCall(KSPGetResidualHistory(ksp, &norms, &count));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(VecNorm(model.f, NORM_2, &load));
  PetscCall(ResidualNorm(model.K, model.f, model.u, &residual));
  CHECK(count == iterations + 1, "%d norms for %d iterations", (int)count, (int)iterations);
  CHECK(PetscAbsReal(norms[0] / load - 1) < 1e-12, "the first norm is %g, not %g", norms[0], load);
  CHECK(PetscAbsReal(norms[count - 1] / residual - 1) < 1e-9, "the last norm is %g, not %g", norms[count - 1], residual);

  PetscCall(KSPSetInitialGuessNonzero(ksp, PETSC_TRUE));
  PetscCall(CheckConverges(ksp, model.f, model.u));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  CHECK(iterations == 0, "%d iterations from the solution", (int)iterations);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Both nodes of the last tie are also supported, at values that contradict it. */
static PetscErrorCode Contradiction(void)
{
  const PetscInt held[] = {215, 251}, multiplier = 467;
  Model          model;
  KSP            ksp;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateTied(PETSC_COMM_WORLD, (Ties){.scale = 1}, &model));
  PetscCall(MatZeroRows(model.K, LENGTH(held), held, 1, NULL, NULL));
  PetscCall(SetVecEntry(model.f, held[0], 1));
  PetscCall(SetVecEntry(model.f, held[1], 2));
  PetscCall(SolverCreateFor(&model, &ksp));
  PetscCall(CheckFails(ksp, &model, (Failure){.has_row = PETSC_TRUE, .row = multiplier, .word = "contradicts"}));
  PetscCall(SetVecEntry(model.f, held[1], 1));
  PetscCall(CheckConverges(ksp, model.f, model.u));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a compliance on their diagonal the rows are no constraints, and the matrix is factored. */
static PetscErrorCode Compliant(void)
{
  Model model;
  KSP   ksp;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateTied(PETSC_COMM_WORLD, USUAL, &model));
  for (PetscInt row = 432; row < 468; row++) PetscCall(SetMatEntry(model.K, row, row, -1e-4, INSERT_VALUES));
  PetscCall(SolverCreateFor(&model, &ksp));
  PetscCall(CheckAgainstDense(ksp, &model));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const TestVariant METHODS[] = {{"ksp", AS_KSP},
                                      {"preconditioned", AS_KSP " -ksp_norm_type preconditioned"},
                                      {"cg", AS_PC},
                                      {"minres", "-ksp_type minres -pc_type cgcg"},
                                      {"gmres", "-ksp_type gmres -pc_type cgcg"},
                                      {"fgmres", "-ksp_type fgmres -pc_type cgcg"},
                                      {"preonly", "-ksp_type preonly -pc_type cgcg -pc_cgcg_method direct"},
                                      {NULL, NULL}};

static const TestVariant UNPRECONDITIONED[] = {
    {"ksp", AS_KSP}, {"cg", AS_PC " -ksp_norm_type unpreconditioned"}, {NULL, NULL}};

static const TestVariant TRUE_NORMS[] = {{"ksp", AS_KSP},
                                         {"cg", AS_PC " -ksp_norm_type unpreconditioned"},
                                         {"fgmres", "-ksp_type fgmres -pc_type cgcg"},
                                         {NULL, NULL}};

static const TestVariant JACOBI[] = {{"jacobi", AS_KSP " -pc_type jacobi"}, {NULL, NULL}};

static const TestVariant REUSE[] = {{"ksp", AS_KSP},
                                    {"reused", AS_KSP " -ksp_reuse_preconditioner"},
                                    {"reused_under_cg", AS_PC " -ksp_reuse_preconditioner"},
                                    {NULL, NULL}};

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      {"tied", Tied, METHODS},
      {"scales", Scales, UNPRECONDITIONED},
      {"prescribed", Prescribed, TRUE_NORMS},
      {"smoothed", Smoothed, JACOBI},
      {"changes", Changes, REUSE},
      {"history", History, KSP_ONLY},
      {"contradiction", Contradiction, BOTH_TYPES},
      {"compliant", Compliant, METHODS},
  };

  return TestMain(argc, argv, cases, LENGTH(cases));
}
