/* Pencils that are hard for an eigensolver: constraints, rigid motions, massless unknowns. */
#include "modes.h"
#include "triplets.h"

enum { DECOUPLED = 5, SPRINGS = 50 };

/* diag(I, stiffness * CHAIN) and diag(mass * I, I). The truth is the chain's alone. */
static PetscErrorCode CreateDecoupled(PetscReal stiffness, PetscReal mass, Problem *problem)
{
  const PetscInt n = DECOUPLED + SPRINGS;
  Triplets       K = {0}, M = {0};

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < n; i++) {
    PetscCall(TripletsAdd(&K, i, i, i < DECOUPLED ? 1 : i < n - 1 ? 2 * stiffness : stiffness));
    PetscCall(TripletsAdd(&M, i, i, i < DECOUPLED ? mass : 1));
    if (i <= DECOUPLED) continue;
    PetscCall(TripletsAdd(&K, i, i - 1, -stiffness));
    PetscCall(TripletsAdd(&K, i - 1, i, -stiffness));
  }
  problem->model = (Model){0};
  PetscCall(TripletsToMat(&K, PETSC_COMM_WORLD, PETSC_DECIDE, n, 1, &problem->model.K));
  PetscCall(TripletsToMat(&M, PETSC_COMM_WORLD, PETSC_DECIDE, n, 1, &problem->model.M));
  PetscCall(SpringSpectrum(CHAIN, SPRINGS, &problem->truth));
  SpectrumTransform(&problem->truth, stiffness, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckAndDestroy(Problem *problem, PetscInt count)
{
  PetscFunctionBeginUser;
  PetscCall(CheckLowest(problem->model.K, problem->model.M, &problem->truth, count));
  PetscCall(ModelDestroy(&problem->model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UnitConstraints(void)
{
  Problem p;
  EPS     eps;

  PetscFunctionBeginUser;
  PetscCall(CreateDecoupled(1e6, 1, &p));
  PetscCall(SpectrumInsert(&p.truth, 1, DECOUPLED));
  PetscCall(SolverCreate(p.model.K, p.model.M, 8, &eps));
  PetscCall(CheckSolves(eps, &p.truth, 0, 8));
  PetscCall(CheckViewHas(eps, "decoupled rows: 5"));
  PetscCall(CheckViewHas(eps, "-eps_mlms_drop_decoupled"));
  PetscCall(EPSMLMSSetDropDecoupled(eps, PETSC_TRUE));
  PetscCall(CheckSolves(eps, &p.truth, DECOUPLED, 8));
  PetscCall(EPSDestroy(&eps));
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MasslessConstraints(void)
{
  const PetscReal masses[] = {0, 2.2e-308};
  Problem         p;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(masses); k++) {
    PetscCall(CreateDecoupled(1, masses[k], &p));
    PetscCall(CheckLowest(p.model.K, p.model.M, &p.truth, 6));
    PetscCall(CheckAndDestroy(&p, DECOUPLED + SPRINGS));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConstraintsOnStiffnessOnly(void)
{
  const Grid grid = {.physics = SOLID_2D, .nx = 12, .ny = 5, .floating = PETSC_TRUE};
  PetscInt   rows[10];
  Problem    p;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, grid, &p.model));
  for (PetscInt i = 0; i < LENGTH(rows); i++) rows[i] = i;
  PetscCall(MatZeroRowsColumns(p.model.K, LENGTH(rows), rows, 0.1, NULL, NULL));
  PetscCall(DenseSpectrum(p.model.K, p.model.M, 0.01, &p.truth));
  PetscCall(CheckAndDestroy(&p, 25));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeChainInAnyUnits(void)
{
  const PetscReal scales[] = {1, 1e-12, 1e12};
  Problem         p;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < 2 * LENGTH(scales); k++) {
    const PetscReal scale = scales[k / 2];

    PetscCall(ProblemCreateSprings(FREE, 100, &p));
    PetscCall(k % 2 ? MatScale(p.model.M, 1 / scale) : MatScale(p.model.K, scale));
    SpectrumTransform(&p.truth, scale, 0);
    PetscCall(CheckAndDestroy(&p, 6));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeBodies(void)
{
  Problem p;

  PetscFunctionBeginUser;
  for (PetscInt bodies = 1; bodies <= 2; bodies++) {
    const Grid grid = {.physics = SOLID_3D, .nx = 6 * bodies, .ny = 4, .nz = 3,
                       .floating = PETSC_TRUE, .bodies = bodies};

    PetscCall(ProblemCreateGrid(grid, &p));
    CHECK(SpectrumCountBelow(&p.truth, 1e-10) == 6 * bodies, "a body lacks six rigid motions");
    PetscCall(CheckLowest(p.model.K, p.model.M, &p.truth, 1));
    PetscCall(CheckLowest(p.model.K, p.model.M, &p.truth, 6 * bodies));
    PetscCall(CheckAndDestroy(&p, 6 * bodies + 8));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residuals show that the massless unknowns are in equilibrium. */
static PetscErrorCode MassOnEvenNodes(void)
{
  const PetscInt n = 30;
  Problem        p;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateSprings(PETSC_COMM_WORLD, CHAIN, PETSC_DECIDE, 2 * n, &p.model));
  for (PetscInt i = 0; i < 2 * n; i += 2) PetscCall(SetMatEntry(p.model.M, i, i, 0, INSERT_VALUES));
  PetscCall(SpringSpectrum(CHAIN, n, &p.truth));
  SpectrumTransform(&p.truth, 0.5, 0);
  PetscCall(CheckLowest(p.model.K, p.model.M, &p.truth, 5));
  PetscCall(CheckLowest(p.model.K, p.model.M, &p.truth, n));
  PetscCall(CheckAndDestroy(&p, n + 10));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WholeSpectrum(void)
{
  const PetscInt sizes[] = {1, 2, 3, 40};
  Problem        p;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(sizes); k++) {
    PetscCall(ProblemCreateSprings(CHAIN, sizes[k], &p));
    PetscCall(CheckAndDestroy(&p, sizes[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An even count ends within a double eigenvalue. */
static PetscErrorCode Ring(void)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreateSprings(RING, 20, &p));
  PetscCall(CheckLowest(p.model.K, p.model.M, &p.truth, 4));
  PetscCall(CheckAndDestroy(&p, 5));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each eigenvalue comes 20 times, which is more than the guard vectors of a block. */
static PetscErrorCode ManyEqualBodies(void)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreateGrid((Grid){.physics = SCALAR_2D, .nx = 100, .ny = 3, .bodies = 20}, &p));
  PetscCall(CheckLowest(p.model.K, p.model.M, &p.truth, 2));
  PetscCall(CheckAndDestroy(&p, 23));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MassOutsideStiffnessPattern(void)
{
  const PetscInt n = 120;
  Problem        p;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateSprings(PETSC_COMM_WORLD, CHAIN, PETSC_DECIDE, n, &p.model));
  for (PetscInt i = 0; i < n / 2; i += 7) PetscCall(AddSpring(p.model.M, i, n - 1 - i, 3));
  PetscCall(DenseSpectrum(p.model.K, p.model.M, 0.01, &p.truth));
  PetscCall(CheckAndDestroy(&p, 10));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IndefiniteStiffness(void)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreateSprings(CHAIN, 100, &p));
  PetscCall(MatShift(p.model.K, -0.05));
  SpectrumTransform(&p.truth, 1, -0.05);
  PetscCall(CheckLowest(p.model.K, p.model.M, &p.truth, 3));
  PetscCall(CheckAndDestroy(&p, 12));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      {"unit_constraints", UnitConstraints, SETTINGS},
      {"massless_constraints", MasslessConstraints, SETTINGS},
      {"constraints_on_stiffness_only", ConstraintsOnStiffnessOnly, SETTINGS},
      {"free_chain_in_any_units", FreeChainInAnyUnits, SETTINGS},
      {"free_bodies", FreeBodies, SETTINGS},
      {"mass_on_even_nodes", MassOnEvenNodes, SETTINGS},
      {"whole_spectrum", WholeSpectrum, SETTINGS},
      {"ring", Ring, SETTINGS},
      {"many_equal_bodies", ManyEqualBodies, SETTINGS},
      {"mass_outside_stiffness_pattern", MassOutsideStiffnessPattern, SETTINGS},
      {"indefinite_stiffness", IndefiniteStiffness, SETTINGS},
  };

  return TestMain(argc, argv, cases, LENGTH(cases));
}
