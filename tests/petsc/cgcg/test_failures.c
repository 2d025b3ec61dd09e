/* Systems that CG cannot solve end in a reason and a message, and leave the KSP usable. */
#include "solving.h"
#include "triplets.h"

/* Rows of BLOCK off its clamped face: on the first rank and on the last. */
enum { EARLY_ROW = 40, LATE_ROW = 427 };

/* Spoils one entry, expects the failure, then restores the entry and solves with the same KSP. */
static PetscErrorCode FailThenRecover(PetscInt row, PetscInt column, PetscScalar value,
                                      Failure expected)
{
  Model model;
  Mat   good;
  KSP   ksp;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, BLOCK, &model));
  PetscCall(MatDuplicate(model.K, MAT_COPY_VALUES, &good));
  PetscCall(SolverCreateFor(&model, &ksp));
  /* First in the first set-up, then in one that follows a good solve. */
  for (int round = 0; round < 2; round++) {
    PetscCall(SetMatEntry(model.K, row, column, value, INSERT_VALUES));
    PetscCall(CheckFails(ksp, &model, expected));
    PetscCall(MatCopy(good, model.K, SAME_NONZERO_PATTERN));
    PetscCall(CheckSolves(ksp, &model));
  }
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&good));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Failure SetUpFailureAt(PetscInt row)
{
  return (Failure){.in_setup = PETSC_TRUE, .has_row = PETSC_TRUE, .row = row};
}

static PetscErrorCode BadDiagonal(void)
{
  const PetscScalar values[] = {NAN, INFINITY, -1, -1e-6};

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(values); k++) {
    const PetscInt row = k % 2 ? EARLY_ROW : LATE_ROW;

    PetscCall(FailThenRecover(row, row, values[k], SetUpFailureAt(row)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NanOffDiagonal(void)
{
  PetscFunctionBeginUser;
  PetscCall(FailThenRecover(LATE_ROW, LATE_ROW - 3, NAN, SetUpFailureAt(LATE_ROW)));
  PetscCall(FailThenRecover(EARLY_ROW, EARLY_ROW + 3, NAN, SetUpFailureAt(EARLY_ROW)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NanLoad(void)
{
  Model model;
  KSP   ksp;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, BLOCK, &model));
  PetscCall(SolverCreateFor(&model, &ksp));
  PetscCall(SetVecEntry(model.f, LATE_ROW, NAN));
  PetscCall(CheckFails(ksp, &model, (Failure){.has_row = PETSC_TRUE, .row = LATE_ROW}));
  PetscCall(SetVecEntry(model.f, LATE_ROW, 1));
  PetscCall(CheckSolves(ksp, &model));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last pair couples the first rank's rows to the last's, and has no stored mirror image. */
static PetscErrorCode Asymmetry(void)
{
  const Failure  expected   = {.word = "symmetric"};
  const PetscInt pairs[][2] = {
      {EARLY_ROW, EARLY_ROW + 3}, {LATE_ROW, LATE_ROW - 3}, {LATE_ROW, EARLY_ROW}};

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(pairs); k++) {
    Model model, good;
    KSP   ksp;

    PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, BLOCK, &model));
    PetscCall(SetMatEntry(model.K, pairs[k][0], pairs[k][1], 1, ADD_VALUES));
    PetscCall(SolverCreateFor(&model, &ksp));
    PetscCall(CheckFails(ksp, &model, expected));

    PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, BLOCK, &good));
    PetscCall(KSPSetOperators(ksp, good.K, good.K));
    PetscCall(CheckSolves(ksp, &good));
    PetscCall(KSPDestroy(&ksp));
    PetscCall(ModelDestroy(&good));
    PetscCall(ModelDestroy(&model));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MildAsymmetryUnderGmres(void)
{
  Model model;
  Text  before, after;

  PetscFunctionBeginUser;
  PetscCall(TestSetOptions("-ksp_type gmres -ksp_gmres_restart 200 -pc_type cgcg"));
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, BLOCK, &model));
  PetscCall(SolveOnce(&model, NULL, &before));
  PetscCall(SetMatEntry(model.K, LATE_ROW, LATE_ROW - 3, 1e-3, ADD_VALUES));
  PetscCall(SolveOnce(&model, NULL, &after));
  CHECK(CountOccurrences(after.chars, "symmetr") > CountOccurrences(before.chars, "symmetr"),
        "the view does not note the asymmetry:\n%s", after.chars);
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* CHAIN(n - 1) with an extra, empty row at `gap`, and a unit load at the tip. */
static PetscErrorCode CreateChainWithGap(PetscInt n, PetscInt gap, Model *model)
{
  Triplets K = {0};

  PetscFunctionBeginUser;
  *model = (Model){.block_size = 1};
  for (PetscInt i = 0, previous = -1; i < n; i++) {
    if (i == gap) continue;
    PetscCall(TripletsAdd(&K, i, i, 1));
    if (previous >= 0) {
      PetscCall(TripletsAdd(&K, previous, previous, 1));
      PetscCall(TripletsAdd(&K, previous, i, -1));
      PetscCall(TripletsAdd(&K, i, previous, -1));
    }
    previous = i;
  }
  PetscCall(TripletsToMat(&K, PETSC_COMM_WORLD, PETSC_DECIDE, n, 1, &model->K));
  PetscCall(MatCreateVecs(model->K, &model->u, &model->f));
  PetscCall(VecZeroEntries(model->f));
  PetscCall(SetVecEntry(model->f, n - 1, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A multiplier holds one node, so the springs beyond it stretch by 1 each, and its reaction is the load. */
static PetscErrorCode Multipliers(void)
{
  const PetscInt n = 30, multiplier = 23, held = 4;

  PetscFunctionBeginUser;
  for (int stored = 0; stored < 2; stored++) {
    Model model;
    KSP   ksp;
    Vec   truth;

    PetscCall(CreateChainWithGap(n, multiplier, &model));
    PetscCall(SetMatEntry(model.K, multiplier, held, 1, INSERT_VALUES));
    PetscCall(SetMatEntry(model.K, held, multiplier, 1, INSERT_VALUES));
    if (stored) PetscCall(SetMatEntry(model.K, multiplier, multiplier, 0, INSERT_VALUES));
    PetscCall(SolverCreate(model.K, &ksp));
    PetscCall(VecDuplicate(model.u, &truth));
    for (PetscInt i = 0; i < n; i++)
      PetscCall(SetVecEntry(truth, i, i == multiplier ? 1 : PetscMax(0, i - held - (i > multiplier))));
    PetscCall(CheckSolvesTo(ksp, model.f, model.u, truth, ACCURACY));
    PetscCall(VecDestroy(&truth));
    PetscCall(KSPDestroy(&ksp));
    PetscCall(ModelDestroy(&model));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EmptyRow(void)
{
  const PetscInt n = 30, gap = 23;

  PetscFunctionBeginUser;
  for (int stored = 0; stored < 2; stored++) {
    Model model;
    KSP   ksp;
    Vec   truth;

    PetscCall(CreateChainWithGap(n, gap, &model));
    if (stored) PetscCall(SetMatEntry(model.K, gap, gap, 0, INSERT_VALUES));
    PetscCall(VecDuplicate(model.u, &truth));
    for (PetscInt i = 0; i < n; i++)
      PetscCall(SetVecEntry(truth, i, (PetscReal)(i < gap ? i + 1 : i == gap ? 0 : i)));
    PetscCall(SolverCreate(model.K, &ksp));
    PetscCall(CheckSolvesTo(ksp, model.f, model.u, truth, ACCURACY));

    PetscCall(SetVecEntry(model.f, gap, 1));
    PetscCall(CheckFails(ksp, &model, (Failure){.has_row = PETSC_TRUE, .row = gap}));
    PetscCall(SetVecEntry(model.f, gap, 0));
    PetscCall(CheckSolvesTo(ksp, model.f, model.u, truth, ACCURACY));
    PetscCall(KSPDestroy(&ksp));
    PetscCall(VecDestroy(&truth));
    PetscCall(ModelDestroy(&model));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The reference has 1 on the diagonal of the unused node's rows. */
static PetscErrorCode UnusedNodeOfSolid(void)
{
  const PetscInt rows[] = {300, 301, 302};
  Model          model;
  KSP            ksp;
  Vec            direct;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, BLOCK, &model));
  for (PetscInt k = 0; k < LENGTH(rows); k++) PetscCall(SetVecEntry(model.f, rows[k], 0));
  PetscCall(MatZeroRowsColumns(model.K, LENGTH(rows), rows, 1, NULL, NULL));
  PetscCall(DirectSolve(model.K, model.f, &direct));
  PetscCall(MatZeroRowsColumns(model.K, LENGTH(rows), rows, 0, NULL, NULL));
  PetscCall(SolverCreateFor(&model, &ksp));
  PetscCall(CheckSolvesTo(ksp, model.f, model.u, direct, ACCURACY));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&direct));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The recursive residual does reach 1e-20; only the true one shows that the solution has not. */
static PetscErrorCode ToleranceBelowRounding(void)
{
  const PetscInt limit = 5000;
  Model          model;
  KSP            ksp;
  PetscInt       iterations;
  PetscReal      load, residual;
  const char    *message;
  double         quoted = 0;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, BLOCK, &model));
  PetscCall(VecScale(model.f, 1e6));
  PetscCall(SolverCreateFor(&model, &ksp));
  PetscCall(KSPSetTolerances(ksp, 1e-20, PETSC_DEFAULT, PETSC_DEFAULT, limit));
  PetscCall(CheckFails(ksp, &model, (Failure){0}));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  CHECK(iterations < limit, "the solver ran to its limit instead of noticing");
  PetscCall(ModalithKSPGetFailure(ksp, &message));
  if (message) sscanf(message, "the relative residual stays at %lg", &quoted);
  PetscCall(VecNorm(model.f, NORM_2, &load));
  PetscCall(ResidualNorm(model.K, model.f, model.u, &residual));
  CHECK(PetscAbsReal(quoted * load / residual - 1) < 0.01,
        "the relative residual is %g, but the message quotes %g", (double)(residual / load), quoted);

  PetscCall(KSPSetTolerances(ksp, RTOL, PETSC_DEFAULT, PETSC_DEFAULT, limit));
  PetscCall(CheckSolves(ksp, &model));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const TestVariant NORMS[] = {{"ksp", AS_KSP},
                                    {"preconditioned", AS_KSP " -ksp_norm_type preconditioned"},
                                    {"direct", AS_KSP " -pc_cgcg_method direct"},
                                    {NULL, NULL}};

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      {"bad_diagonal", BadDiagonal, BOTH_TYPES},
      {"nan_off_diagonal", NanOffDiagonal, BOTH_TYPES},
      {"nan_load", NanLoad, KSP_ONLY},
      {"asymmetry", Asymmetry, BOTH_TYPES},
      {"mild_asymmetry_under_gmres", MildAsymmetryUnderGmres, NULL},
      {"multipliers", Multipliers, BOTH_TYPES},
      {"empty_row", EmptyRow, ALL_PATHS},
      {"unused_node_of_solid", UnusedNodeOfSolid, ALL_PATHS},
      {"tolerance_below_rounding", ToleranceBelowRounding, NORMS},
  };

  return TestMain(argc, argv, cases, LENGTH(cases));
}
