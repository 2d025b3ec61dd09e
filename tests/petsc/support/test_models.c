/* The models and the reference solve against closed forms, since every other test trusts them. */
#include "algebra.h"
#include "models.h"

static PetscErrorCode Energy(Mat A, Vec u, PetscReal *energy)
{
  Vec Au;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(u, &Au));
  PetscCall(MatMult(A, u, Au));
  PetscCall(VecDotRealPart(u, Au, energy));
  PetscCall(VecDestroy(&Au));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChainUnderTipLoad(void)
{
  Model     model;
  Vec       direct;
  PetscReal error;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateSprings(PETSC_COMM_WORLD, CHAIN, PETSC_DECIDE, 50, &model));
  PetscCall(DirectSolve(model.K, model.f, &direct));
  PetscCall(FillRamp(model.u, 1, 1));
  PetscCall(RelativeError(direct, model.u, &error));
  CHECK(error < 1e-12, "u_i = i is missed by %g", (double)error);
  PetscCall(VecDestroy(&direct));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each mode is cos(frequency * i + phase), with eigenvalue 4 sin^2(frequency / 2). */
static PetscErrorCode SpringModes(void)
{
  const PetscInt  n  = 20;
  const PetscReal pi = PETSC_PI;
  const struct {
    Springs   kind;
    PetscReal frequency, phase;
  } modes[] = {{CHAIN, 3 * pi / 41, 3 * pi / 41 - pi / 2},
               {FREE, 3 * pi / 20, 3 * pi / 40},
               {RING, 6 * pi / 20, 1}};

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(modes); k++) {
    Model     model;
    PetscReal residual;

    PetscCall(ModelCreateSprings(PETSC_COMM_WORLD, modes[k].kind, PETSC_DECIDE, n, &model));
    for (PetscInt i = 0; i < n; i++)
      PetscCall(SetVecEntry(model.u, i, cos(modes[k].frequency * (double)i + modes[k].phase)));
    PetscCall(MatMult(model.M, model.u, model.f));
    PetscCall(VecScale(model.f, 4 * PetscSqr(sin(modes[k].frequency / 2))));
    PetscCall(ResidualNorm(model.K, model.f, model.u, &residual));
    CHECK(residual < 1e-12, "kind %d leaves a residual of %g", modes[k].kind, (double)residual);
    PetscCall(ModelDestroy(&model));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RigidMotionsAreFree(void)
{
  PetscFunctionBeginUser;
  for (Physics physics = SCALAR_2D; physics <= SHELL_6; physics++) {
    const Grid grid = {.physics = physics, .nx = 5, .ny = 4, .nz = 3, .floating = PETSC_TRUE};
    Model      model;
    PetscInt   count;
    Vec       *motions;
    PetscReal  force;

    PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, grid, &model));
    PetscCall(ModelRigidMotions(&model, &count, &motions));
    PetscCall(VecZeroEntries(model.f));
    for (PetscInt k = 0; k < count; k++) {
      PetscCall(ResidualNorm(model.K, model.f, motions[k], &force));
      CHECK(force < 1e-13, "physics %d resists motion %d by %g", physics, (int)k, (double)force);
    }
    PetscCall(VecDestroyVecs(count, &motions));
    PetscCall(ModelDestroy(&model));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The field u = x is exact on these elements. On a box of length 4, u'Ku is the modulus times the
   volume, and u'Mu is 16/3 of the volume. */
static PetscErrorCode UniformStretch(void)
{
  const PetscReal nu = POISSON_RATIO, t = SHELL_THICKNESS;
  const PetscReal confined = (1 - nu) / ((1 + nu) * (1 - 2 * nu)), plate = 1 / (1 - nu * nu);
  const struct {
    Physics   physics;
    PetscReal modulus, volume;
  } boxes[] = {{SCALAR_2D, 1, 12},       {SCALAR_3D, 1, 24},       {SOLID_2D, confined, 12},
               {SOLID_3D, confined, 24}, {SHELL_5, plate, 12 * t}, {SHELL_6, plate, 12 * t}};

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(boxes); k++) {
    const Grid   grid = {.physics = boxes[k].physics, .nx = 5, .ny = 4, .nz = 3};
    Model        model;
    PetscScalar *u;
    PetscReal    strain, inertia;

    PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, grid, &model));
    PetscCall(VecGetArray(model.u, &u));
    for (PetscInt i = 0; i < model.nodes; i++)
      u[i * model.block_size] = model.coordinates[i * model.dim];
    PetscCall(VecRestoreArray(model.u, &u));
    PetscCall(Energy(model.K, model.u, &strain));
    PetscCall(Energy(model.M, model.u, &inertia));
    CHECK(PetscAbsReal(strain - boxes[k].modulus * boxes[k].volume) < 1e-10,
          "physics %d has u'Ku = %g", grid.physics, (double)strain);
    CHECK(PetscAbsReal(inertia - 16 * boxes[k].volume / 3) < 1e-10, "physics %d has u'Mu = %g",
          grid.physics, (double)inertia);
    PetscCall(ModelDestroy(&model));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      {"chain_under_tip_load", ChainUnderTipLoad, NULL},
      {"spring_modes", SpringModes, NULL},
      {"rigid_motions_are_free", RigidMotionsAreFree, NULL},
      {"uniform_stretch", UniformStretch, NULL},
  };

  return TestMain(argc, argv, cases, LENGTH(cases));
}
