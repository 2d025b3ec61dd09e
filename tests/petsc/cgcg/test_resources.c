/* Communicators, threads and memory. */
#include "heap.h"
#include "solving.h"

/* The groups solve different systems a different number of times, so any use of the world's
   communicator hangs or mixes them up. Their ranks are in reverse order. */
static PetscErrorCode SubCommunicators(void)
{
  MPI_Comm group;
  int      rank;
  Model    model;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_split(PETSC_COMM_WORLD, rank % 2, -rank, &group));
  PetscCall(ModelCreateGrid(group, rank % 2 ? Beam(SOLID_2D) : BLOCK, &model));
  for (int k = 0; k <= rank % 2; k++) PetscCall(SolveOnce(&model, NULL, NULL));
  PetscCall(ModelDestroy(&model));
  PetscCallMPI(MPI_Comm_free(&group));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TwoSolversAtOnce(void)
{
  Model models[2];
  KSP   solvers[2];

  PetscFunctionBeginUser;
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, BLOCK, &models[0]));
  PetscCall(ModelCreateGrid(PETSC_COMM_SELF, Beam(SHELL_6), &models[1]));
  for (int k = 0; k < 2; k++) PetscCall(SolverCreateFor(&models[k], &solvers[k]));
  for (int k = 0; k < 4; k++) PetscCall(CheckSolves(solvers[k % 2], &models[k % 2]));
  for (int k = 0; k < 2; k++) {
    PetscCall(KSPDestroy(&solvers[k]));
    PetscCall(ModelDestroy(&models[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Threads(void)
{
  const Grid  grid      = {.physics = SOLID_3D, .nx = 48, .ny = 7, .nz = 7};
  const char *threads[] = {"1", "2"};
  Model       model;
  Vec         truth;
  PetscInt    iterations[2];

  PetscFunctionBeginUser;
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, grid, &model));
  PetscCall(VecDuplicate(model.u, &truth));
  PetscCall(FillNoise(truth, 1));
  PetscCall(MatMult(model.K, truth, model.f));
  for (int k = 0; k < 2; k++) {
    KSP ksp;

    PetscCall(PetscOptionsSetValue(NULL, "-pc_cgcg_threads", threads[k]));
    PetscCall(SolverCreateFor(&model, &ksp));
    PetscCall(CheckSolvesTo(ksp, model.f, model.u, truth, 10 * ACCURACY));
    PetscCall(KSPGetIterationNumber(ksp, &iterations[k]));
    PetscCall(KSPDestroy(&ksp));
  }
  CHECK(2 * iterations[1] <= 3 * iterations[0], "%d iterations on one thread, %d on two",
        (int)iterations[0], (int)iterations[1]);
  PetscCall(VecDestroy(&truth));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolverLifetime(const void *context)
{
  const Model *model = context;
  KSP          ksp;

  PetscFunctionBeginUser;
  PetscCall(SolverCreateFor(model, &ksp));
  PetscCall(CheckConverges(ksp, model->f, model->u));
  PetscCall(MatScale(model->K, -1));
  PetscCall(CheckFails(ksp, model, (Failure){.in_setup = PETSC_TRUE}));
  PetscCall(MatScale(model->K, -1));
  PetscCall(CheckConverges(ksp, model->f, model->u));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HeapDoesNotGrow(void)
{
  Model model;

  PetscFunctionBeginUser;
  PetscCall(TestSetOptions("-ksp_rtol 1e-2"));
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, BLOCK, &model));
  PetscCall(CheckHeapDoesNotGrow(SolverLifetime, &model));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const TestVariant THREADED[] = {{"ksp", AS_KSP},
                                       {"pc", AS_PC},
                                       {"projection", AS_KSP " -pc_cgcg_form projection"},
                                       {"paper", AS_KSP " -pc_cgcg_form paper"},
                                       {NULL, NULL}};

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      {"sub_communicators", SubCommunicators, ALL_PATHS},
      {"two_solvers_at_once", TwoSolversAtOnce, BOTH_TYPES},
      {"threads", Threads, THREADED},
      {"heap_does_not_grow", HeapDoesNotGrow, BOTH_TYPES},
  };

  return TestMain(argc, argv, cases, LENGTH(cases));
}
