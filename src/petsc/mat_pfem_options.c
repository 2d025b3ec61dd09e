/* What defines a MATPFEM: its setters and options. */
#include <string.h>

#include "mat_pfem.h"

static const char *const BASES[]        = {"legendre", "lobatto", NULL};
static const char *const MASS_FORMS[]   = {"consistent", "diagonal", "identity", NULL};
static const char *const TERMS[]        = {"laplace", "mass", "elasticity", NULL};
static const char *const FACES[]        = {"xmin", "xmax", "ymin", "ymax", "zmin", "zmax", "holes", NULL};
static const char *const COEFFICIENTS[] = {"-mat_pfem_diffusion", "-mat_pfem_density", "-mat_pfem_potential", "-mat_pfem_young", "-mat_pfem_poisson"};
static const char *const BREAKS[]       = {"-mat_pfem_x", "-mat_pfem_y", "-mat_pfem_z"};

/* The most cell boundaries that an option may list. */
#define MOST_BREAKS 4096

#define Require(condition, ...) PetscCheck(condition, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_OUTOFRANGE, __VA_ARGS__)

/* The options of `A`, about to change, or NULL if it is of another type: PETSc's setters ignore those. */
static PetscErrorCode Edit(Mat A, mdl_pfem_options **options)
{
  PetscBool ours;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATPFEM, &ours));
  *options = ours ? &((Mat_PFEM *)A->data)->options : NULL;
  PetscCheck(!ours || !((Mat_PFEM *)A->data)->operator, PetscObjectComm((PetscObject)A), PETSC_ERR_ORDER, "A pfem matrix is fixed by MatSetUp(): define it before that, or create another");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatPFEMSetCells(Mat A, PetscInt dimension, const PetscInt cells[])
{
  mdl_pfem_options *options = NULL;

  PetscFunctionBegin;
  PetscCall(Edit(A, &options));
  Require(dimension >= 1 && dimension <= 3 && cells, "A grid needs a number of cells for each of one, two or three directions");
  for (PetscInt d = 0; d < dimension; d++) Require(cells[d] > 0, "A direction needs at least one cell, not %" PetscInt_FMT, cells[d]);
  if (!options) PetscFunctionReturn(PETSC_SUCCESS);
  options->dimension = (size_t)dimension;
  for (PetscInt d = 0; d < dimension; d++) options->cells[d] = (size_t)cells[d];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatPFEMSetBreaks(Mat A, PetscInt direction, PetscInt n, const PetscReal breaks[])
{
  mdl_pfem_options *options = NULL;
  PetscReal        *copy;

  PetscFunctionBegin;
  PetscCall(Edit(A, &options));
  Require(direction >= 0 && direction < 3 && n >= 2 && breaks, "Give at least two cell boundaries, for direction 0, 1 or 2");
  if (!options) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(n, &copy));
  PetscCall(PetscArraycpy(copy, breaks, n));
  PetscCall(PetscFree(options->breaks[direction].data));
  options->breaks[direction] = (mdl_values){copy, (size_t)n};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatPFEMSetDegree(Mat A, PetscInt degree)
{
  mdl_pfem_options *options = NULL;

  PetscFunctionBegin;
  PetscCall(Edit(A, &options));
  Require(degree > 0, "The degree must be at least 1, not %" PetscInt_FMT, degree);
  if (!options) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree(options->degrees.data));
  options->degree  = (size_t)degree;
  options->degrees = (mdl_indices){NULL, 0, 0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatPFEMSetCellDegrees(Mat A, PetscInt n, const PetscInt degrees[])
{
  mdl_pfem_options *options = NULL;
  PetscInt         *copy;

  PetscFunctionBegin;
  PetscCall(Edit(A, &options));
  Require(n > 0 && degrees, "Give a degree for each direction of each cell");
  for (PetscInt at = 0; at < n; at++) Require(degrees[at] >= 0, "A degree must not be negative, but entry %" PetscInt_FMT " is %" PetscInt_FMT, at, degrees[at]);
  if (!options) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(n, &copy));
  PetscCall(PetscArraycpy(copy, degrees, n));
  PetscCall(PetscFree(options->degrees.data));
  options->degrees = MdlIndices(copy, n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatPFEMSetBasis(Mat A, MatPFEMBasis basis, MatPFEMMassForm form)
{
  mdl_pfem_options *options = NULL;

  PetscFunctionBegin;
  PetscCall(Edit(A, &options));
  Require((unsigned)basis <= MAT_PFEM_LOBATTO && (unsigned)form <= MAT_PFEM_MASS_IDENTITY, "%d and %d are no MatPFEMBasis and MatPFEMMassForm", (int)basis, (int)form);
  if (!options) PetscFunctionReturn(PETSC_SUCCESS);
  options->basis     = basis;
  options->mass_form = form;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatPFEMSetOperator(Mat A, PetscBool laplace, PetscBool mass, PetscBool elasticity)
{
  mdl_pfem_options *options = NULL;
  const bool        terms[] = {laplace, mass, elasticity};

  PetscFunctionBegin;
  PetscCall(Edit(A, &options));
  if (options) PetscCall(PetscArraycpy(options->terms, terms, 3));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatPFEMSetCoefficient(Mat A, MatPFEMCoefficient which, PetscReal constant, MatPFEMFunction *function, void *context)
{
  mdl_pfem_options *options = NULL;

  PetscFunctionBegin;
  PetscCall(Edit(A, &options));
  Require((unsigned)which <= MAT_PFEM_POISSON, "%d is no MatPFEMCoefficient", (int)which);
  if (!options) PetscFunctionReturn(PETSC_SUCCESS);
  options->constants[which] = constant;
  options->functions[which] = (mdl_function){function, context};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatPFEMSetDirichlet(Mat A, MatPFEMFace face, PetscBool dirichlet)
{
  mdl_pfem_options *options = NULL;

  PetscFunctionBegin;
  PetscCall(Edit(A, &options));
  Require((unsigned)face <= MAT_PFEM_HOLES, "%d is no MatPFEMFace", (int)face);
  if (options) options->dirichlet[face] = dirichlet;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatPFEMSetComponents(Mat A, PetscInt components)
{
  mdl_pfem_options *options = NULL;

  PetscFunctionBegin;
  PetscCall(Edit(A, &options));
  if (options) PetscCall(MdlSetCount(PetscObjectComm((PetscObject)A), "The number of components", components, &options->components));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatPFEMSetThreads(Mat A, PetscInt threads)
{
  mdl_pfem_options *options = NULL;

  PetscFunctionBegin;
  PetscCall(Edit(A, &options));
  if (options) PetscCall(MdlSetCount(PetscObjectComm((PetscObject)A), "The number of threads", threads, &options->threads));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An option that lists some of the `choices`. Their flags become `listed`, and the others' the opposite. */
static PetscErrorCode Subset(Mat A, MdlOptionItems PetscOptionsObject, const char *name, const char *help, const char *function, const char *const choices[], bool listed, bool flags[])
{
  char     *words[16];
  char      known[128] = "";
  PetscInt  count = 16, size = 0, index;
  PetscBool given, found = PETSC_TRUE;

  PetscFunctionBegin;
  for (; choices[size]; size++) {
    size_t used = strlen(known);

    PetscCall(PetscSNPrintf(known + used, sizeof known - used, "%s%s", size ? ", " : "", choices[size]));
  }
  PetscCall(PetscOptionsStringArray(name, help, function, words, &count, &given));
  if (!given) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt at = 0; at < size; at++) flags[at] = !listed;
  for (PetscInt at = 0; at < count; at++) {
    if (found) PetscCall(PetscEListFind(size, choices, words[at], &index, &found));
    if (found) flags[index] = listed;
    PetscCall(PetscFree(words[at]));
  }
  Require(found && count > 0, "%s takes a list, with commas, of: %s", name, known);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSetFromOptions_PFEM(Mat A, MdlOptionItems PetscOptionsObject)
{
  mdl_pfem_options *options = &((Mat_PFEM *)A->data)->options;
  PetscInt          cells[4] = {(PetscInt)options->cells[0], (PetscInt)options->cells[1], (PetscInt)options->cells[2]}, count = 4, degree = (PetscInt)options->degree;
  PetscReal         breaks[MOST_BREAKS + 1] = {0};
  PetscBool         given, counted;

  PetscFunctionBegin;
  if (((Mat_PFEM *)A->data)->operator) PetscFunctionReturn(PETSC_SUCCESS);
  PetscOptionsHeadBegin(PetscOptionsObject, "pfem options");
  PetscCall(PetscOptionsIntArray("-mat_pfem_cells", "Cells in each of one, two or three directions", "MatPFEMSetCells", cells, &count, &counted));
  if (counted) PetscCall(MatPFEMSetCells(A, count, cells));
  for (PetscInt direction = 0; direction < 3; direction++) {
    count = 2;
    PetscCall(PetscOptionsRealArray(BREAKS[direction], "The cell boundaries in this direction, in place of equal cells in [0, 1]", "MatPFEMSetBreaks", breaks, &count, &given));
    if (!given) continue;
    /* The first reading is short, since -help prints all that there is room for. */
    count = MOST_BREAKS + 1;
    PetscCall(PetscOptionsGetRealArray(((PetscObject)A)->options, ((PetscObject)A)->prefix, BREAKS[direction], breaks, &count, NULL));
    Require(count <= MOST_BREAKS, "%s takes up to %d values: use MatPFEMSetBreaks()", BREAKS[direction], MOST_BREAKS);
    Require(!counted || (size_t)direction >= options->dimension || count == cells[direction] + 1, "%s has %" PetscInt_FMT " values, but -mat_pfem_cells needs %" PetscInt_FMT " there", BREAKS[direction], count, cells[direction] + 1);
    PetscCall(MatPFEMSetBreaks(A, direction, count, breaks));
  }
  PetscCall(PetscOptionsInt("-mat_pfem_degree", "The degree of every cell", "MatPFEMSetDegree", degree, &degree, &given));
  if (given) PetscCall(MatPFEMSetDegree(A, degree));
  PetscCall(MdlOptionsChoice(PetscOptionsObject, "-mat_pfem_basis", "The polynomials", "MatPFEMSetBasis", BASES, &options->basis));
  PetscCall(MdlOptionsChoice(PetscOptionsObject, "-mat_pfem_mass_form", "The mass in the Lobatto basis", "MatPFEMSetBasis", MASS_FORMS, &options->mass_form));
  PetscCall(Subset(A, PetscOptionsObject, "-mat_pfem_operator", "The terms to add: laplace, mass, elasticity", "MatPFEMSetOperator", TERMS, true, options->terms));
  PetscCall(Subset(A, PetscOptionsObject, "-mat_pfem_natural", "The faces with natural conditions: xmin, xmax, ymin, ymax, zmin, zmax, holes", "MatPFEMSetDirichlet", FACES, false, options->dirichlet));
  for (int which = 0; which <= MAT_PFEM_POISSON; which++) {
    PetscCall(PetscOptionsReal(COEFFICIENTS[which], "A constant coefficient", "MatPFEMSetCoefficient", options->constants[which], &options->constants[which], &given));
    if (given) options->functions[which].call = NULL;
  }
  PetscCall(MdlOptionsCount(PetscOptionsObject, "-mat_pfem_components", "Unknowns a basis function; -1 takes the dimension for elasticity, else 1", "MatPFEMSetComponents", &options->components));
  PetscCall(MdlOptionsCount(PetscOptionsObject, "-mat_pfem_threads", "Threads a rank; -1 takes the rank's share of the cores", "MatPFEMSetThreads", &options->threads));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}
