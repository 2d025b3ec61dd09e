#include "problems.h"

static const PetscReal POISSON = 0.3;

PetscErrorCode MatrixDefine(const char *prefix, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(MatCreate(PETSC_COMM_WORLD, A));
  PetscCall(MatSetOptionsPrefix(*A, prefix));
  PetscCall(MatSetType(*A, MATPFEM));
  PetscCall(MatSetFromOptions(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factor of every coefficient. */
static PetscReal Weight(const PetscReal x[3], int index, void *context)
{
  (void)index;
  return 1 + ((const Problem *)context)->slope * (x[0] + x[1] / 2 + x[2] / 4);
}

/* A component's derivative in a direction, or its value for direction -1. */
static PetscReal Derivative(const PetscReal x[3], int component, int direction)
{
  PetscReal product = 1;

  for (int d = 0; d < 3; d++) {
    const PetscReal a = 0.3 * (1 + d) - 0.4 * component, b = 0.5 - 0.35 * d + 0.2 * component;

    product *= d == direction ? a + 2 * b * x[d] : 1 + x[d] * (a + b * x[d]);
  }
  return product;
}

PetscReal Exact(const PetscReal x[3], int component, void *context)
{
  (void)context;
  return Derivative(x, component, -1);
}

PetscReal Gradient(const PetscReal x[3], int index, void *context)
{
  return index / 3 < ((const Problem *)context)->dimension ? Derivative(x, index % 3, index / 3) : 0;
}

static PetscReal Stress(const PetscReal x[3], int c, int d, Problem *problem)
{
  const PetscReal mu = problem->young / (2 + 2 * POISSON), lambda = 2 * mu * POISSON / (1 - 2 * POISSON);
  PetscReal       stress = (problem->diffusion + mu) * Derivative(x, c, d) + mu * Derivative(x, d, c);

  for (int k = 0; c == d && k < problem->dimension; k++) stress += lambda * Derivative(x, k, k);
  return Weight(x, 0, problem) * stress;
}

PetscReal Flux(const PetscReal x[3], int index, void *context)
{
  const int face = index / 3;

  return (face % 2 ? 1 : -1) * Stress(x, index % 3, face / 2, context);
}

/* The five-point difference is exact, since the stress is at most cubic in each direction. */
PetscReal Source(const PetscReal x[3], int component, void *context)
{
  const PetscReal stencil[] = {1, -8, 0, 8, -1};
  Problem        *problem   = context;
  PetscReal       source    = problem->density * Weight(x, 0, problem) * Exact(x, component, problem);

  for (int d = 0; d < problem->dimension; d++) {
    for (int k = 0; k < 5; k++) {
      PetscReal y[3] = {x[0], x[1], x[2]};

      y[d] += k - 2;
      source -= stencil[k] / 12 * Stress(y, component, d, problem);
    }
  }
  return source;
}

static PetscErrorCode Notch(Mat A, PetscInt dimension)
{
  const PetscReal breaks[] = {0, 0.2, 0.7, 1};
  const PetscInt  n        = dimension * PetscPowInt(3, dimension);
  PetscInt        degrees[81];
  char            basis[16] = "";

  PetscFunctionBeginUser;
  for (PetscInt d = 0; d < dimension; d++) PetscCall(MatPFEMSetBreaks(A, d, LENGTH(breaks), breaks));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-mat_pfem_basis", basis, sizeof basis, NULL));
  for (PetscInt at = 0; at < n; at++) {
    /* The Lobatto basis needs neighbours to agree along their edges, so a slab of cells has one degree. */
    const PetscInt slab = at / dimension / PetscPowInt(3, at % dimension) % 3;

    degrees[at] = at < n - dimension ? 2 + (strcmp(basis, "lobatto") ? at * at % 7 % 3 : slab) : 0;
  }
  PetscCall(MatPFEMSetCellDegrees(A, n, degrees));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemCreate(Problem *problem)
{
  PetscInt  cells[3];
  PetscBool notched = PETSC_FALSE;
  char      terms[64] = "laplace";

  PetscFunctionBeginUser;
  *problem = (Problem){.dimension = 3};
  PetscCall(PetscOptionsGetIntArray(NULL, NULL, "-mat_pfem_cells", cells, &problem->dimension, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-mat_pfem_operator", terms, sizeof terms, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-slope", &problem->slope, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-notched", &notched, NULL));
  problem->diffusion  = CountOccurrences(terms, "laplace");
  problem->density    = CountOccurrences(terms, "mass");
  problem->young      = CountOccurrences(terms, "elasticity");
  problem->components = problem->young > 0 ? problem->dimension : 1;
  PetscCall(MatrixDefine(NULL, &problem->A));
  if (notched) PetscCall(Notch(problem->A, problem->dimension));
  if (problem->slope != 0) {
    PetscCall(MatPFEMSetCoefficient(problem->A, MAT_PFEM_DIFFUSION, 0, Weight, problem));
    PetscCall(MatPFEMSetCoefficient(problem->A, MAT_PFEM_DENSITY, 0, Weight, problem));
    PetscCall(MatPFEMSetCoefficient(problem->A, MAT_PFEM_YOUNG, 0, Weight, problem));
  }
  PetscCall(MatSetUp(problem->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
