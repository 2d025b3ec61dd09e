/* Where the coarse space comes from, how large it is, and that it pays. */
#include "solving.h"

typedef enum { BLOCK_SIZE, COORDINATES, TRANSLATIONS, RIGID_VECTORS, VECTORS_AND_COORDINATES } Hint;

static PetscErrorCode CreateWithHint(const Model *model, Hint hint, KSP *ksp)
{
  PetscFunctionBeginUser;
  PetscCall(MatSetNearNullSpace(model->K, NULL));
  if (hint == RIGID_VECTORS) PetscCall(ModelSetNearNullSpace(model, PETSC_DECIDE));
  if (hint == TRANSLATIONS || hint == VECTORS_AND_COORDINATES)
    PetscCall(ModelSetNearNullSpace(model, PetscMin(model->block_size, 3)));
  if (hint == COORDINATES || hint == VECTORS_AND_COORDINATES)
    PetscCall(SolverCreateFor(model, ksp));
  else PetscCall(SolverCreate(model->K, ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Labels a Beam's nodes by slabs of four planes, or by halves along its length. The labels have
   gaps, and only a node's first row carries its own. */
typedef enum { SIX_SLABS, TWO_HALVES } Cut;

static PetscErrorCode SetSubdomains(KSP ksp, const Model *model, Cut cut)
{
  const PetscInt bs = model->block_size;
  PetscInt      *labels;
  PC             pc;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(model->nodes * bs, &labels));
  for (PetscInt i = 0; i < model->nodes * bs; i++) {
    const PetscReal *x    = model->coordinates + i / bs * model->dim;
    const PetscInt   part = cut == SIX_SLABS ? (PetscInt)x[0] / 4 : (PetscInt)x[1] / 2;

    labels[i] = i % bs == 0 ? 100000 - 1000 * part : i;
  }
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCCGCGSetSubdomains(pc, model->nodes * bs, labels));
  PetscCall(PetscFree(labels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Physics     physics;
  Hint        hint;
  const char *source;
  int         vectors; /* in each subdomain */
} Space;

static PetscErrorCode CheckSpaces(const Space spaces[], PetscInt count)
{
  PetscFunctionBeginUser;
  for (const Space *space = spaces; space < spaces + count; space++) {
    Model model;
    KSP   ksp;
    Text  view;

    PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, Beam(space->physics), &model));
    PetscCall(CreateWithHint(&model, space->hint, &ksp));
    PetscCall(SetSubdomains(ksp, &model, SIX_SLABS));
    PetscCall(CheckSolves(ksp, &model));
    PetscCall(CaptureView((PetscObject)ksp, &view));
    CheckCoarseSource(&view, space->source);
    CHECK(NumberAfter(&view, "subdomains:") == 6 &&
              NumberAfter(&view, "coarse unknowns:") == 6 * space->vectors,
          "physics %d should have 6 subdomains of %d vectors:\n%s", space->physics, space->vectors,
          view.chars);
    PetscCall(KSPDestroy(&ksp));
    PetscCall(ModelDestroy(&model));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FromNearNullspace(void)
{
  const char *source   = "near-nullspace";
  const Space spaces[] = {
      {SCALAR_3D, RIGID_VECTORS, source, 1}, {SOLID_2D, RIGID_VECTORS, source, 3},
      {SOLID_3D, RIGID_VECTORS, source, 6},  {SOLID_3D, TRANSLATIONS, source, 3},
      {SHELL_5, RIGID_VECTORS, source, 6},   {SHELL_6, RIGID_VECTORS, source, 6},
      {SOLID_3D, VECTORS_AND_COORDINATES, source, 3}};

  return CheckSpaces(spaces, LENGTH(spaces));
}

static PetscErrorCode FromCoordinates(void)
{
  const char *source   = "coordinates";
  const Space spaces[] = {{SOLID_2D, COORDINATES, source, 3},
                          {SOLID_3D, COORDINATES, source, 6},
                          {SHELL_6, COORDINATES, source, 6}};

  return CheckSpaces(spaces, LENGTH(spaces));
}

static PetscErrorCode FromBlockSize(void)
{
  const char *source   = "block size";
  const Space spaces[] = {{SOLID_2D, BLOCK_SIZE, source, 2},
                          {SOLID_3D, BLOCK_SIZE, source, 3},
                          {SHELL_5, BLOCK_SIZE, source, 5},
                          {SHELL_6, BLOCK_SIZE, source, 6}};

  return CheckSpaces(spaces, LENGTH(spaces));
}

static PetscErrorCode FromMatrixAlone(void)
{
  const Space scalar = {SCALAR_3D, BLOCK_SIZE, "matrix alone", 1};

  return CheckSpaces(&scalar, 1);
}

static PetscErrorCode Affine(void)
{
  const Space spaces[] = {{SOLID_2D, COORDINATES, "coordinates", 6},
                          {SOLID_3D, COORDINATES, "coordinates", 12}};

  PetscFunctionBeginUser;
  PetscCall(TestSetOptions("-pc_cgcg_coarse_space affine"));
  PetscCall(CheckSpaces(spaces, LENGTH(spaces)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Subdomains of one or two nodes make most of their vectors dependent. */
static PetscErrorCode EveryPhysicsAndSize(void)
{
  const char *settings[] = {"-pc_cgcg_subdomain_size 1", "-pc_cgcg_subdomain_size 2",
                            "-pc_cgcg_subdomain_size 100000",
                            "-pc_cgcg_subdomain_size 6 -pc_cgcg_coarse_space affine"};

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(settings); k++) {
    PetscCall(TestSetOptions(settings[k]));
    for (Physics physics = SCALAR_2D; physics <= SHELL_6; physics++) {
      Model model;

      PetscCall(ModelCreateGrid(PETSC_COMM_WORLD,
                                (Grid){.physics = physics, .nx = 7, .ny = 4, .nz = 3}, &model));
      if (physics == SHELL_5) PetscCall(ModelSetNearNullSpace(&model, PETSC_DECIDE));
      PetscCall(SolveOnce(&model, NULL, NULL));
      PetscCall(ModelDestroy(&model));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LabelsAcrossRanks(void)
{
  Model model;
  KSP   ksp;
  Text  view;
  int   size;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, Beam(SOLID_3D), &model));
  PetscCall(SolverCreateFor(&model, &ksp));
  PetscCall(SetSubdomains(ksp, &model, TWO_HALVES));
  PetscCall(CheckSolves(ksp, &model));
  PetscCall(CaptureView((PetscObject)ksp, &view));
  CHECK(NumberAfter(&view, "subdomains:") == 2 * size, "two labels on %d ranks:\n%s", size,
        view.chars);

  PetscCall(SetSubdomains(ksp, &model, SIX_SLABS));
  PetscCall(CheckSolves(ksp, &model));
  PetscCall(CaptureView((PetscObject)ksp, &view));
  CHECK(NumberAfter(&view, "subdomains:") == 6, "new labels were ignored:\n%s", view.chars);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SubdomainSize(void)
{
  const Grid     grid    = {.physics = SOLID_2D, .nx = 36, .ny = 24};
  const PetscInt sizes[] = {8, 72};
  Model          model;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, grid, &model));
  for (PetscInt k = 0; k < LENGTH(sizes); k++) {
    KSP    ksp;
    PC     pc;
    Text   view;
    double mean;

    PetscCall(SolverCreateFor(&model, &ksp));
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(PCCGCGSetSubdomainSize(pc, sizes[k]));
    PetscCall(CheckSolves(ksp, &model));
    PetscCall(CaptureView((PetscObject)ksp, &view));
    mean = (double)(grid.nx * grid.ny) / NumberAfter(&view, "subdomains:");
    CHECK(mean > (double)sizes[k] / 2 && mean < (double)sizes[k] * 2,
          "asked for %d nodes a subdomain, got %g", (int)sizes[k], mean);
    PetscCall(KSPDestroy(&ksp));
  }
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountIterations(const Model *model, Hint hint, PetscInt *iterations)
{
  KSP ksp;

  PetscFunctionBeginUser;
  PetscCall(CreateWithHint(model, hint, &ksp));
  PetscCall(CheckConverges(ksp, model->f, model->u));
  PetscCall(KSPGetIterationNumber(ksp, iterations));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Slender bodies bend, which translations of subdomains cannot represent. */
static PetscErrorCode RotationsCutIterations(void)
{
  const Grid grids[] = {{.physics = SOLID_2D, .nx = 96, .ny = 4},
                        {.physics = SOLID_3D, .nx = 72, .ny = 3, .nz = 3},
                        {.physics = SHELL_5, .nx = 48, .ny = 4},
                        {.physics = SHELL_6, .nx = 48, .ny = 4}};

  PetscFunctionBeginUser;
  PetscCall(TestSetOptions("-pc_cgcg_method point -pc_cgcg_subdomain_size 16 -ksp_rtol 1e-6"));
  for (PetscInt k = 0; k < LENGTH(grids); k++) {
    Model    model;
    PetscInt translations, rigid;

    PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, grids[k], &model));
    PetscCall(CountIterations(&model, TRANSLATIONS, &translations));
    for (int given = 0; given < (grids[k].physics == SHELL_5 ? 1 : 2); given++) {
      PetscCall(CountIterations(&model, given ? COORDINATES : RIGID_VECTORS, &rigid));
      CHECK(3 * rigid < 2 * translations, "physics %d: %d iterations from %s, %d from translations",
            grids[k].physics, (int)rigid, given ? "coordinates" : "vectors", (int)translations);
    }
    PetscCall(ModelDestroy(&model));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TypedSettings(void)
{
  Model model;
  KSP   ksp;
  PC    pc;
  Text  view;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, BLOCK, &model));
  PetscCall(SolverCreateFor(&model, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCCGCGSetForm(pc, PC_CGCG_FORM_PROJECTION));
  PetscCall(PCCGCGSetCoarseSpace(pc, PC_CGCG_COARSE_AFFINE));
  PetscCall(PCCGCGSetThreads(pc, 3));
  PetscCall(CheckSolves(ksp, &model));
  PetscCall(CaptureView((PetscObject)ksp, &view));
  CHECK(strstr(view.chars, "form: projection") && strstr(view.chars, "affine motions") &&
            NumberAfter(&view, "threads a rank:") == 3,
        "the view lacks a setting");
  PetscCall(KSPDestroy(&ksp));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const TestVariant FORMS[] = {{"cycle", AS_KSP " -pc_cgcg_form cycle"},
                                    {"projection", AS_KSP " -pc_cgcg_form projection"},
                                    {"paper", AS_KSP " -pc_cgcg_form paper"},
                                    {"pc", AS_PC},
                                    {NULL, NULL}};

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      {"from_near_nullspace", FromNearNullspace, FORMS},
      {"from_coordinates", FromCoordinates, FORMS},
      {"from_block_size", FromBlockSize, BOTH_TYPES},
      {"from_matrix_alone", FromMatrixAlone, BOTH_TYPES},
      {"affine", Affine, FORMS},
      {"every_physics_and_size", EveryPhysicsAndSize, FORMS},
      {"labels_across_ranks", LabelsAcrossRanks, FORMS},
      {"subdomain_size", SubdomainSize, BOTH_TYPES},
      {"typed_settings", TypedSettings, BOTH_TYPES},
      {"rotations_cut_iterations", RotationsCutIterations, FORMS},
  };

  return TestMain(argc, argv, cases, LENGTH(cases));
}
