/* One KSP through a sequence of systems: nothing stale is used, and nothing needlessly redone. */
#include "solving.h"

static PetscErrorCode CheckSetUps(KSP ksp, int symbolic, int numeric)
{
  Text view;
  char expected[64], found[64];

  PetscFunctionBeginUser;
  PetscCall(CaptureView((PetscObject)ksp, &view));
  snprintf(expected, sizeof expected, "%d symbolic, %d numeric", symbolic, numeric);
  TextAfter(&view, "set-ups: ", found, sizeof found);
  CHECK(!strcmp(found, expected), "the set-ups are \"%s\", not \"%s\"", found, expected);
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum { NOTHING, LOAD, DOUBLED, ONE_SPRING, NEW_PATTERN, NEW_MAT } Change;

static PetscErrorCode Apply(Change change, KSP ksp, Model *model)
{
  PetscFunctionBeginUser;
  if (change == LOAD) PetscCall(FillNoise(model->f, 1));
  if (change == DOUBLED) PetscCall(MatScale(model->K, 2));
  if (change == ONE_SPRING) PetscCall(SetMatEntry(model->K, 431, 431, 10, ADD_VALUES));
  if (change == NEW_PATTERN) PetscCall(AddSpring(model->K, 40, 427, 3));
  if (change == NEW_MAT) {
    Grid grid = BLOCK;

    grid.bodies = 2;
    PetscCall(ModelDestroy(model));
    PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, grid, model));
    PetscCall(KSPSetOperators(ksp, model->K, model->K));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveSequence(PetscBool reuse)
{
  const struct {
    Change change;
    int    symbolic, numeric; /* set-ups so far */
  } steps[] = {{NOTHING, 1, 1},    {LOAD, 1, 1},        {DOUBLED, 1, 2},
               {ONE_SPRING, 1, 3}, {NEW_PATTERN, 2, 4}, {NEW_MAT, 3, 5}};
  Model model;
  KSP   ksp;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, BLOCK, &model));
  PetscCall(SolverCreateFor(&model, &ksp));
  PetscCall(KSPSetReusePreconditioner(ksp, reuse));
  for (PetscInt k = 0; k < LENGTH(steps); k++) {
    PetscCall(Apply(steps[k].change, ksp, &model));
    PetscCall(CheckSolves(ksp, &model));
    if (!reuse) PetscCall(CheckSetUps(ksp, steps[k].symbolic, steps[k].numeric));
  }
  PetscCall(KSPDestroy(&ksp));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChangingMatrix(void)
{
  return SolveSequence(PETSC_FALSE);
}

static PetscErrorCode ChangingMatrixReusedPc(void)
{
  return SolveSequence(PETSC_TRUE);
}

/* Contact adds a penalty that the reused preconditioner has never seen. */
static PetscErrorCode NewPenaltyReusedPc(void)
{
  Model model;
  KSP   ksp;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, BLOCK, &model));
  PetscCall(SolverCreateFor(&model, &ksp));
  PetscCall(KSPSetReusePreconditioner(ksp, PETSC_TRUE));
  PetscCall(CheckSolves(ksp, &model));
  PetscCall(SetMatEntry(model.K, 431, 431, 1e20, ADD_VALUES));
  PetscCall(SetVecEntry(model.f, 431, 1e20));
  PetscCall(CheckSolves(ksp, &model));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* New values constrain rows that were coupled, and then couple them again, in one pattern. */
static PetscErrorCode ChangingConstraints(void)
{
  const PetscInt rows[] = {200, 429, 430, 431};
  Model          model;
  Mat            original;
  KSP            ksp;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, BLOCK, &model));
  PetscCall(MatSetOption(model.K, MAT_KEEP_NONZERO_PATTERN, PETSC_TRUE));
  PetscCall(MatDuplicate(model.K, MAT_COPY_VALUES, &original));
  PetscCall(SolverCreateFor(&model, &ksp));
  PetscCall(MatZeroRowsColumns(model.K, LENGTH(rows), rows, 1, NULL, NULL));
  PetscCall(CheckSolves(ksp, &model));
  PetscCall(MatCopy(original, model.K, SAME_NONZERO_PATTERN));
  PetscCall(CheckSolves(ksp, &model));
  PetscCall(MatZeroRows(model.K, LENGTH(rows), rows, 1, NULL, NULL));
  PetscCall(CheckSolves(ksp, &model));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&original));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first model's coordinates must not outlive the reset: the second has none. */
static PetscErrorCode Reset(void)
{
  const Grid grids[] = {BLOCK,
                        {.physics = SCALAR_2D, .nx = 10, .ny = 7, .keep = KeepAll},
                        {.physics = SHELL_6, .nx = 9, .ny = 5}};
  KSP        ksp     = NULL;

  PetscFunctionBeginUser;
  PetscCall(TestSetOptions("-pc_cgcg_method iterative")); /* a direct solve has no coarse space */
  for (PetscInt k = 0; k < LENGTH(grids); k++) {
    Model model;
    PC    pc;
    Text  view;

    PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, grids[k], &model));
    if (!ksp) PetscCall(SolverCreate(model.K, &ksp));
    PetscCall(KSPSetOperators(ksp, model.K, model.K));
    PetscCall(KSPGetPC(ksp, &pc));
    if (model.dim) PetscCall(ModelSetCoordinates(&model, pc));
    PetscCall(CheckSolves(ksp, &model));
    PetscCall(CaptureView((PetscObject)ksp, &view));
    CheckCoarseSource(&view, model.dim ? "coordinates" : "matrix alone");
    PetscCall(KSPReset(ksp));
    PetscCall(ModelDestroy(&model));
  }
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *const events[] = {"CGCGSymbolic", "CGCGNumeric", "CGCGSolve", "CGCGApply"};
enum { SYMBOLIC, NUMERIC, SOLVE, APPLY, EVENTS };

/* Adds sign * (how often each event has run) to `counts`. */
static PetscErrorCode CountEvents(int sign, int counts[EVENTS])
{
  PetscFunctionBeginUser;
  for (int k = 0; k < EVENTS; k++) {
    PetscLogEvent      event;
    PetscEventPerfInfo info = {0};

    PetscCall(PetscLogEventGetId(events[k], &event));
    PetscCall(PetscLogEventGetPerfInfo(0, event, &info));
    counts[k] += sign * info.count;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LogEvents(void)
{
  Model     model;
  KSP       ksp;
  PetscBool fused;
  PetscInt  iterations;
  int       counts[EVENTS] = {0};

  PetscFunctionBeginUser;
  if (!PetscDefined(USE_LOG)) PetscFunctionReturn(TestSkip("this PETSc has no logging"));
  PetscCall(PetscLogDefaultBegin());
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, BLOCK, &model));
  PetscCall(SolverCreateFor(&model, &ksp));
  PetscCall(CountEvents(-1, counts));
  PetscCall(CheckSolves(ksp, &model));
  PetscCall(MatScale(model.K, 2));
  PetscCall(CheckSolves(ksp, &model));
  PetscCall(CountEvents(+1, counts));

  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPCGCG, &fused));
  PetscCall(KSPGetTotalIterations(ksp, &iterations));
  CHECK(counts[SYMBOLIC] == 1 && counts[NUMERIC] == 2, "%d symbolic and %d numeric events",
        counts[SYMBOLIC], counts[NUMERIC]);
  if (fused) CHECK(counts[SOLVE] == 2, "%d solve events", counts[SOLVE]);
  else CHECK(counts[APPLY] >= iterations, "%d apply events", counts[APPLY]);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const TestVariant FUSED[]   = {{"ksp", AS_KSP}, {NULL, NULL}};
static const TestVariant USER_PC[] = {{"jacobi", AS_KSP " -pc_type jacobi"}, {NULL, NULL}};

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      {"changing_matrix", ChangingMatrix, ALL_PATHS},
      {"changing_matrix_reused_pc", ChangingMatrixReusedPc, ALL_PATHS},
      {"changing_matrix", ChangingMatrix, USER_PC},
      {"changing_matrix_reused_pc", ChangingMatrixReusedPc, USER_PC},
      {"changing_constraints", ChangingConstraints, ALL_PATHS},
      {"new_penalty_reused_pc", NewPenaltyReusedPc, FUSED},
      {"reset", Reset, ALL_PATHS},
      {"log_events", LogEvents, BOTH_TYPES},
  };

  return TestMain(argc, argv, cases, LENGTH(cases));
}
