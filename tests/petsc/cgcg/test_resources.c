/* Communicators, threads and memory. */
#include "solving.h"

#if defined(__GLIBC__) && (__GLIBC__ > 2 || __GLIBC_MINOR__ >= 33)
#include <malloc.h>
#define HAVE_MALLINFO2
#endif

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

#if defined(HAVE_MALLINFO2)
static double HeapBytes(void)
{
  const struct mallinfo2 heap = mallinfo2();

  return (double)(heap.uordblks + heap.hblkhd);
}

static PetscErrorCode SolverLifetime(const Model *model)
{
  KSP ksp;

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

/* PETSc's tracing, which every test runs under, does not see the Rust heap. MPI and the allocator
   grow their pools for a while, whereas a leak grows every time: so wait for a round without. */
static PetscErrorCode HeapDoesNotGrow(void)
{
  const double allowed = 1000;
  double       least = PETSC_MAX_REAL, growth = PETSC_MAX_REAL;
  Model        model;

  PetscFunctionBeginUser;
  PetscCall(TestSetOptions("-ksp_rtol 1e-2"));
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, BLOCK, &model));
  for (int k = 0; k < 100 && growth >= allowed; k++) {
    const double before = HeapBytes();

    PetscCall(SolverLifetime(&model));
    least = PetscMin(least, HeapBytes() - before);
    PetscCallMPI(MPI_Allreduce(&least, &growth, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
  }
  CHECK(growth < allowed, "each solver leaves at least %g bytes behind", growth);
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
static PetscErrorCode HeapDoesNotGrow(void)
{
  return TestSkip("the C library has no mallinfo2");
}
#endif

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
