/* The ways programs hold, store, distribute and change a symmetric structure. */
#include "solving.h"

static const Structure FREE_WHEEL = {.shape = WHEEL, .count = 12, .support = NOWHERE};

/* The bore's rows come first. */
static PetscInt BoreRows(void)
{
  return 2 * 3 * NodesAround(FREE_WHEEL);
}

static const TestVariant NORMS[] = {{"cg", "-ksp_type cg -pc_type symsor"},
                                    {"cg_unpreconditioned", WITH_CG},
                                    {"preonly", ALONE},
                                    {NULL, NULL}};

/* The bore is moved unevenly. */
static PetscErrorCode Penalties(void)
{
  const PetscReal penalties[] = {1e9, 1e30};

  PetscFunctionBeginUser;
  for (PetscInt p = 0; p < LENGTH(penalties); p++) {
    Model model;
    Vec   springs, direct;
    KSP   ksp;

    PetscCall(StructureCreate(FREE_WHEEL, &model));
    PetscCall(VecDuplicate(model.f, &springs));
    PetscCall(VecZeroEntries(springs));
    for (PetscInt row = 0; row < BoreRows(); row++) {
      PetscCall(SetVecEntry(springs, row, penalties[p]));
      PetscCall(SetVecEntry(model.f, row, penalties[p] * (PetscReal)(row % 5)));
    }
    PetscCall(MatDiagonalSet(model.K, springs, ADD_VALUES));
    PetscCall(DirectSolve(model.K, model.f, &direct));
    PetscCall(SolverCreateFor(&model, &ksp));
    PetscCall(CheckSolvesTo(ksp, model.f, model.u, direct, ACCURACY));
    PetscCall(KSPDestroy(&ksp));
    PetscCall(VecDestroy(&direct));
    PetscCall(VecDestroy(&springs));
    PetscCall(ModelDestroy(&model));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ZeroedRows(void)
{
  Model model;
  IS    bore;

  PetscFunctionBeginUser;
  PetscCall(StructureCreate(FREE_WHEEL, &model));
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, BoreRows(), 0, 1, &bore));
  PetscCall(MatZeroRowsIS(model.K, bore, 1, NULL, NULL));
  PetscCall(CheckModel(&model, (Expected){"D12", EXACT, "exact"}));
  PetscCall(ISDestroy(&bore));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The bore's nodes become unused ones, whose solution is that of held nodes without a load. */
static PetscErrorCode EmptyRows(void)
{
  Model model;
  IS    bore;
  Vec   direct;
  KSP   ksp;

  PetscFunctionBeginUser;
  PetscCall(StructureCreate(PLAIN_WHEEL, &model));
  for (PetscInt row = 0; row < BoreRows(); row++) PetscCall(SetVecEntry(model.f, row, 0));
  PetscCall(DirectSolve(model.K, model.f, &direct));
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, BoreRows(), 0, 1, &bore));
  PetscCall(MatZeroRowsIS(model.K, bore, 0, NULL, NULL));
  PetscCall(SolverCreateFor(&model, &ksp));
  PetscCall(CheckSolvesTo(ksp, model.f, model.u, direct, ACCURACY));
  PetscCall(SetVecEntry(model.f, 17, 1));
  PetscCall(CheckFails(ksp, &model, (Failure){.has_row = PETSC_TRUE, .row = 17}));
  PetscCall(SetVecEntry(model.f, 17, 0));
  PetscCall(CheckSolvesTo(ksp, model.f, model.u, direct, ACCURACY));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(ISDestroy(&bore));
  PetscCall(VecDestroy(&direct));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The load K w is balanced, and the solution is w up to a rigid motion. */
static PetscErrorCode Floating(void)
{
  PetscFunctionBeginUser;
  for (int k = 0; k < 6; k++) {
    Model        model;
    MatNullSpace rigid;
    Vec          w;
    KSP          ksp;
    PetscReal    error;

    PetscCall(StructureCreate((Structure){.shape = (Shape)(k / 2), .count = 6, .support = NOWHERE},
                              &model));
    PetscCall(ModelRigidSpace(&model, PETSC_DECIDE, &rigid));
    if (k % 2) PetscCall(MatSetNullSpace(model.K, rigid));
    PetscCall(VecDuplicate(model.u, &w));
    PetscCall(FillNoise(w, 2));
    PetscCall(MatNullSpaceRemove(rigid, w));
    PetscCall(MatMult(model.K, w, model.f));
    PetscCall(SolverCreateFor(&model, &ksp));
    PetscCall(CheckConverges(ksp, model.f, model.u));
    PetscCall(MatNullSpaceRemove(rigid, model.u));
    PetscCall(RelativeError(model.u, w, &error));
    CHECK(error <= ACCURACY, "deformation %d is off by %g", k, (double)error);
    PetscCall(KSPDestroy(&ksp));
    PetscCall(VecDestroy(&w));
    PetscCall(MatNullSpaceDestroy(&rigid));
    PetscCall(ModelDestroy(&model));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FloatingUnbalanced(void)
{
  const Structure structures[] = {FREE_WHEEL, {.shape = NET, .count = 4, .support = NOWHERE}};

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(structures); k++) {
    Model model;
    KSP   ksp;

    PetscCall(StructureCreate(structures[k], &model));
    PetscCall(SolverCreateFor(&model, &ksp));
    PetscCall(CheckFails(ksp, &model, (Failure){.word = "support"}));
    PetscCall(KSPDestroy(&ksp));
    PetscCall(ModelDestroy(&model));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NaN, and the zero of a Lagrange multiplier, on the last rank. The solver recovers from both. */
static PetscErrorCode BadDiagonal(void)
{
  const PetscReal entries[] = {NAN, 0};
  const PetscInt  row       = 850;
  Model           model;
  KSP             ksp;

  PetscFunctionBeginUser;
  PetscCall(StructureCreate(PLAIN_WHEEL, &model));
  PetscCall(SolverCreateFor(&model, &ksp));
  for (PetscInt k = 0; k < LENGTH(entries); k++) {
    PetscCall(SetMatEntry(model.K, row, row, entries[k], INSERT_VALUES));
    PetscCall(CheckFails(ksp, &model, (Failure){PETSC_TRUE, PETSC_TRUE, row, NULL}));
  }
  PetscCall(SetMatEntry(model.K, row, row, 10, INSERT_VALUES));
  PetscCall(VecZeroEntries(model.u));
  PetscCall(CheckSolves(ksp, &model));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* CG must refuse both, and GMRES solves both. */
static PetscErrorCode NotDefiniteOrNotSymmetric(void)
{
  const PetscInt row = 850, columns[] = {row, row - 3};

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(columns); k++) {
    Model model;
    KSP   ksp;

    PetscCall(StructureCreate(PLAIN_WHEEL, &model));
    PetscCall(SetMatEntry(model.K, row, columns[k], -0.5, INSERT_VALUES));
    PetscCall(SolverCreateFor(&model, &ksp));
    PetscCall(CheckFails(ksp, &model, (Failure){.word = "row"}));
    PetscCall(KSPSetType(ksp, KSPGMRES));
    PetscCall(CheckSolves(ksp, &model));
    PetscCall(KSPDestroy(&ksp));
    PetscCall(ModelDestroy(&model));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RanksWithoutRows(void)
{
  const PetscInt nodes = 8 * NodesAround(PLAIN_WHEEL);
  int            rank, size;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  for (int owner = 0; owner < size; owner++) {
    Model model;
    KSP   ksp;
    PC    pc;

    PetscCall(StructureCreateOn(PETSC_COMM_WORLD, rank == owner ? nodes : 0, PLAIN_WHEEL, &model));
    PetscCall(SolverCreateFor(&model, &ksp));
    PetscCall(CheckOutcome(ksp, &model, (Expected){"D12", EXACT, NULL}));
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(StateOrbits(pc, PLAIN_WHEEL, &model, 6, PETSC_TRUE));
    PetscCall(CheckOutcome(ksp, &model, (Expected){"D6", EXACT, NULL}));
    PetscCall(KSPDestroy(&ksp));
    PetscCall(ModelDestroy(&model));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BlockFormats(void)
{
  const MatType types[] = {MATBAIJ, MATSBAIJ};
  Model         model;
  Vec           direct;

  PetscFunctionBeginUser;
  PetscCall(StructureCreate(PLAIN_WHEEL, &model));
  PetscCall(MatSetOption(model.K, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(DirectSolve(model.K, model.f, &direct));
  for (PetscInt k = 0; k < LENGTH(types); k++) {
    Model converted = model;
    KSP   ksp;
    Text  view;

    PetscCall(MatConvert(model.K, types[k], MAT_INITIAL_MATRIX, &converted.K));
    PetscCall(SolverCreateFor(&converted, &ksp));
    PetscCall(CheckSolvesTo(ksp, model.f, model.u, direct, ACCURACY));
    PetscCall(CaptureView((PetscObject)ksp, &view));
    CHECK(strstr(view.chars, "D12, exact"), "as %s the view is:\n%s", types[k], view.chars);
    PetscCall(KSPDestroy(&ksp));
    PetscCall(MatDestroy(&converted.K));
  }
  PetscCall(VecDestroy(&direct));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* New values, a new pattern, a new matrix, and that changed under a frozen preconditioner. */
static PetscErrorCode Reuse(void)
{
  Model model, other;
  KSP   ksp;

  PetscFunctionBeginUser;
  PetscCall(StructureCreate(PLAIN_WHEEL, &model));
  PetscCall(StructureCreate(MISTUNED_WHEEL, &other));
  PetscCall(SolverCreateFor(&model, &ksp));
  PetscCall(CheckOutcome(ksp, &model, (Expected){"D12", EXACT, "1 symbolic, 1 numeric"}));
  PetscCall(MatScale(model.K, 2));
  PetscCall(CheckOutcome(ksp, &model, (Expected){"D12", EXACT, "1 symbolic, 2 numeric"}));
  PetscCall(AddSpring(model.K, 300, 850, 0.05));
  PetscCall(CheckOutcome(ksp, &model, (Expected){NULL, NEAR, "2 symbolic, 3 numeric"}));
  PetscCall(KSPSetOperators(ksp, other.K, other.K));
  PetscCall(CheckOutcome(ksp, &other, (Expected){"D12", NEAR, "4 numeric"}));
  PetscCall(KSPSetReusePreconditioner(ksp, PETSC_TRUE));
  PetscCall(MatScale(other.K, 3));
  PetscCall(CheckOutcome(ksp, &other, (Expected){"D12", NEAR, "4 numeric"}));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(ModelDestroy(&other));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NothingToDo(void)
{
  Model     model;
  KSP       ksp;
  Vec       direct;
  PetscInt  iterations;
  PetscReal size;

  PetscFunctionBeginUser;
  PetscCall(StructureCreate(MISTUNED_WHEEL, &model));
  PetscCall(SolverCreateFor(&model, &ksp));
  PetscCall(DirectSolve(model.K, model.f, &direct));
  PetscCall(KSPSetInitialGuessNonzero(ksp, PETSC_TRUE));
  PetscCall(CheckConverges(ksp, model.f, direct));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  CHECK(iterations == 0, "%d iterations from the solution", (int)iterations);

  PetscCall(KSPSetInitialGuessNonzero(ksp, PETSC_FALSE));
  PetscCall(VecZeroEntries(model.f));
  for (int k = 0; k < 2; k++) {
    PetscCall(KSPSetType(ksp, k ? KSPPREONLY : KSPCG));
    PetscCall(KSPSetNormType(ksp, KSP_NORM_DEFAULT));
    PetscCall(FillNoise(model.u, 3));
    PetscCall(CheckConverges(ksp, model.f, model.u));
    PetscCall(VecNorm(model.u, NORM_2, &size));
    CHECK(size == 0, "no load gives a solution of size %g", (double)size);
  }
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&direct));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      {"penalties", Penalties, NORMS},
      {"zeroed_rows", ZeroedRows, CG_AND_ALONE},
      {"empty_rows", EmptyRows, CG_AND_ALONE},
      {"floating", Floating, CG_AND_ALONE},
      {"floating_unbalanced", FloatingUnbalanced, CG_AND_ALONE},
      {"bad_diagonal", BadDiagonal, CG_AND_ALONE},
      {"not_definite_or_not_symmetric", NotDefiniteOrNotSymmetric, CG_ONLY},
      {"ranks_without_rows", RanksWithoutRows, CG_ONLY},
      {"block_formats", BlockFormats, CG_ONLY},
      {"reuse", Reuse, CG_AND_ALONE},
      {"nothing_to_do", NothingToDo, CG_ONLY},
  };

  return TestMain(argc, argv, cases, LENGTH(cases));
}
