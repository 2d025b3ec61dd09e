/* Options, functions, the view, the log, the matrix of blocks, and resources. */
#include "heap.h"
#include "solving.h"

static const char *const SETTINGS[] = {"symmetry: C4", "2 forward sweeps, omega 1.1000",
                                       "3 symmetric sweeps of point SOR", "threads a rank: 2",
                                       "dominance:", "coupling:"};

static PetscErrorCode CheckSettings(KSP ksp, const Model *model)
{
  Text view;

  PetscFunctionBeginUser;
  PetscCall(CheckSolves(ksp, model));
  PetscCall(CaptureView((PetscObject)ksp, &view));
  for (PetscInt k = 0; k < LENGTH(SETTINGS); k++)
    CHECK(strstr(view.chars, SETTINGS[k]), "\"%s\" is not in:\n%s", SETTINGS[k], view.chars);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The options without the prefix would fail. */
static PetscErrorCode PrefixedOptions(void)
{
  Model model;
  KSP   ksp;
  PC    pc;

  PetscFunctionBeginUser;
  PetscCall(TestSetOptions("-pc_symsor_order 5 -a_ksp_type gmres -a_ksp_rtol 1e-9 -a_pc_type symsor "
                           "-a_pc_symsor_order 4 -a_pc_symsor_mirror no -a_pc_symsor_local yes "
                           "-a_pc_symsor_sweep forward -a_pc_symsor_its 2 -a_pc_symsor_omega 1.1 "
                           "-a_pc_symsor_inner sor -a_pc_symsor_inner_its 3 -a_pc_symsor_threads 2"));
  PetscCall(StructureCreate(RING_NET, &model));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOptionsPrefix(ksp, "a_"));
  PetscCall(KSPSetOperators(ksp, model.K, model.K));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(ModelSetCoordinates(&model, pc));
  PetscCall(CheckSettings(ksp, &model));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* They take effect after a solve too. */
static PetscErrorCode Functions(void)
{
  Model model;
  KSP   ksp;
  PC    pc;

  PetscFunctionBeginUser;
  PetscCall(TestSetOptions("-ksp_type gmres -pc_type symsor -pc_symsor_local no"));
  PetscCall(StructureCreate(RING_NET, &model));
  PetscCall(SolverCreateFor(&model, &ksp));
  PetscCall(CheckOutcome(ksp, &model, (Expected){"D4", EXACT, NULL}));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSymSORSetGroup(pc, 4, PC_SYMSOR_NO));
  PetscCall(PCSymSORSetLocal(pc, PC_SYMSOR_YES));
  PetscCall(PCSymSORSetSweep(pc, PC_SYMSOR_SWEEP_FORWARD, 2));
  PetscCall(PCSymSORSetOmega(pc, 1.1));
  PetscCall(PCSymSORSetInner(pc, PC_SYMSOR_INNER_SOR, 3));
  PetscCall(PCSymSORSetThreads(pc, 2));
  PetscCall(CheckSettings(ksp, &model));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc prints the help of each prefix only once in a program. */
static PetscErrorCode Help(void)
{
  const char *names[] = {"order", "mirror", "axis",  "local",     "sweep",
                         "its",   "omega",  "inner", "inner_its", "threads"};
  PC          pc;
  Capture     capture;
  Text        help;

  PetscFunctionBeginUser;
  PetscCall(PCCreate(PETSC_COMM_SELF, &pc));
  PetscCall(PCSetOptionsPrefix(pc, "b_"));
  PetscCall(PCSetType(pc, PCSYMSOR));
  PetscCall(TestSetOptions("-help"));
  PetscCall(CaptureBegin(stdout, &capture));
  PetscCall(PCSetFromOptions(pc));
  PetscCall(CaptureEnd(&capture, &help));
  PetscCall(PetscOptionsClearValue(NULL, "-help"));
  for (PetscInt k = 0; k < LENGTH(names); k++) {
    char        option[64];
    const char *at;

    snprintf(option, sizeof option, "-b_pc_symsor_%s", names[k]);
    at = strstr(help.chars, option);
    CHECK(at && strchr(" :", at[strlen(option)]), "%s is not in:\n%s", option, help.chars);
  }
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LogEvents(void)
{
  const char *names[] = {"SymSORDetect", "SymSORFactor", "SymSORApply"};
  Model       model;
  PetscInt    iterations;

  PetscFunctionBeginUser;
  if (!PetscDefined(USE_LOG)) PetscFunctionReturn(TestSkip("PETSc has no logging"));
  PetscCall(PetscLogDefaultBegin());
  PetscCall(StructureCreate(MISTUNED_WHEEL, &model));
  PetscCall(SolveOnce(&model, &iterations, NULL));
  for (PetscInt k = 0; k < LENGTH(names); k++) {
    PetscLogEvent      event;
    PetscEventPerfInfo info;

    PetscCall(PetscLogEventGetId(names[k], &event));
    PetscCall(PetscLogEventGetPerfInfo(0, event, &info));
    CHECK(k < 2 ? info.count == 1 : info.count >= iterations, "%s ran %d times in %d iterations",
          names[k], info.count, (int)iterations);
  }
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sum of the squares of the entries in rows that are coupled to others, and the largest
   distance of an entry from the diagonal. */
static PetscErrorCode Measure(Mat A, PetscReal *squares, PetscReal *band)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  *squares = *band = 0;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    PetscInt           count;
    const PetscInt    *columns;
    const PetscScalar *values;
    PetscReal          sum = 0, reach = 0;

    PetscCall(MatGetRow(A, i, &count, &columns, &values));
    for (PetscInt k = 0; k < count; k++) {
      sum += PetscSqr(values[k]);
      if (values[k] != 0) reach = PetscMax(reach, (PetscReal)PetscAbsInt(columns[k] - i));
    }
    PetscCall(MatRestoreRow(A, i, &count, &columns, &values));
    if (reach > 0) *squares += sum;
    *band = PetscMax(*band, reach);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, squares, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, band, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An orthogonal change of basis keeps the Frobenius norm. A block of C12 holds at most two
   sectors' unknowns. */
static PetscErrorCode BlockMatrix(void)
{
  const Structure wheel = {.shape = WHEEL, .count = 12, .twist = 0.07, .renumbered = PETSC_TRUE};
  Model           model;
  KSP             ksp;
  PC              pc;
  Mat             blocks;
  PetscInt        n;
  PetscReal       squares[2], band[2];

  PetscFunctionBeginUser;
  PetscCall(StructureCreate(wheel, &model));
  PetscCall(SolverCreateFor(&model, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSymSORCreateBlockMatrix(pc, &blocks));
  PetscCall(MatGetSize(model.K, &n, NULL));
  PetscCall(Measure(model.K, &squares[0], &band[0]));
  PetscCall(Measure(blocks, &squares[1], &band[1]));
  CHECK(PetscAbsReal(squares[1] / squares[0] - 1) < 1e-10, "the squares sum to %g, not %g",
        (double)squares[1], (double)squares[0]);
  CHECK(6 * band[1] < (PetscReal)n, "the blocks reach %g from the diagonal, and K %g",
        (double)band[1], (double)band[0]);
  PetscCall(MatDestroy(&blocks));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The groups solve different systems, so any use of the world's communicator hangs. */
static PetscErrorCode SubCommunicators(void)
{
  MPI_Comm group;
  int      rank;
  Model    model;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_split(PETSC_COMM_WORLD, rank % 2, -rank, &group));
  PetscCall(StructureCreateOn(group, PETSC_DECIDE, rank % 2 ? RING_NET : PLAIN_WHEEL, &model));
  PetscCall(CheckModel(&model, (Expected){rank % 2 ? "D4" : "D12", 25, NULL}));
  PetscCall(ModelDestroy(&model));
  PetscCallMPI(MPI_Comm_free(&group));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolverLifetime(const void *context)
{
  const Model *model = context;
  KSP          ksp;

  PetscFunctionBeginUser;
  PetscCall(SolverCreateFor(model, &ksp));
  PetscCall(CheckConverges(ksp, model->f, model->u));
  PetscCall(MatScale(model->K, 1.01));
  PetscCall(CheckConverges(ksp, model->f, model->u));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HeapDoesNotGrow(void)
{
  Model model;

  PetscFunctionBeginUser;
  PetscCall(StructureCreate(RING_NET, &model));
  PetscCall(CheckHeapDoesNotGrow(SolverLifetime, &model));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      {"prefixed_options", PrefixedOptions, NULL},
      {"functions", Functions, NULL},
      {"help", Help, NULL},
      {"sub_communicators", SubCommunicators, CG_ONLY},
      {"block_matrix", BlockMatrix, CG_ONLY},
      {"heap_does_not_grow", HeapDoesNotGrow, CG_AND_ALONE},
      {"log_events", LogEvents, CG_ONLY},
  };

  return TestMain(argc, argv, cases, LENGTH(cases));
}
