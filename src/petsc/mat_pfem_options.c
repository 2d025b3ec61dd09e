/* What defines a MATPFEM: its typed setters and its options. */
#include "mat_pfem.h"

#define Require(condition, ...) PetscCheck(condition, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_OUTOFRANGE, __VA_ARGS__)

static const char *const DIRECTIONS[] = {"x", "y", "z"};

/* The settings of `A`, about to change, or NULL if it is of another type: PETSc's setters ignore those. */
static PetscErrorCode Edit(Mat A, mdl_settings **settings)
{
  PetscBool ours;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATPFEM, &ours));
  *settings = ours ? ((Mat_PFEM *)A->data)->settings : NULL;
  PetscCheck(!ours || !((Mat_PFEM *)A->data)->operator, PetscObjectComm((PetscObject)A), PETSC_ERR_ORDER, "A pfem matrix is fixed by MatSetUp(): define it before that, or create another");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetList(Mat A, const char *name, PetscInt count, const double values[])
{
  mdl_settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(Edit(A, &settings));
  PetscCall(MdlSetList((PetscObject)A, settings, name, count, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatPFEMSetDegree(Mat A, PetscInt degree) { return SetList(A, "degree", 1, &(double){degree}); }
PetscErrorCode MatPFEMSetComponents(Mat A, PetscInt components) { return SetList(A, "components", 1, &(double){components}); }
PetscErrorCode MatPFEMSetThreads(Mat A, PetscInt threads) { return SetList(A, "threads", 1, &(double){threads}); }

PetscErrorCode MatPFEMSetCells(Mat A, PetscInt dimension, const PetscInt cells[])
{
  double counts[3];

  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  Require(dimension >= 1 && dimension <= 3 && cells, "A grid needs a number of cells for each of one, two or three directions");
  for (PetscInt d = 0; d < dimension; d++) counts[d] = cells[d];
  PetscCall(SetList(A, "cells", dimension, counts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatPFEMSetBreaks(Mat A, PetscInt direction, PetscInt n, const PetscReal breaks[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  Require(direction >= 0 && direction < 3 && n > 0 && breaks, "Give the cell boundaries, for direction 0, 1 or 2");
  PetscCall(SetList(A, DIRECTIONS[direction], n, breaks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatPFEMSetCellDegrees(Mat A, PetscInt n, const PetscInt degrees[])
{
  mdl_settings *settings = NULL;
  PetscInt     *copy;

  PetscFunctionBegin;
  PetscCall(Edit(A, &settings));
  Require(n > 0 && degrees, "Give a degree for each direction of each cell");
  for (PetscInt at = 0; at < n; at++) Require(degrees[at] >= 0, "A degree must not be negative, but entry %" PetscInt_FMT " is %" PetscInt_FMT, at, degrees[at]);
  if (!settings) PetscFunctionReturn(PETSC_SUCCESS);
  mdl_indices *kept = &((Mat_PFEM *)A->data)->variation.degrees;
  PetscCall(PetscMalloc1(n, &copy));
  PetscCall(PetscArraycpy(copy, degrees, n));
  PetscCall(PetscFree(kept->data));
  *kept = MdlIndices(copy, n);
  PetscCall(MdlRaise((PetscObject)A, mdl_settings_unset(settings, "degree")));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatPFEMSetBasis(Mat A, MatPFEMBasis basis, MatPFEMMassForm form)
{
  mdl_settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(Edit(A, &settings));
  PetscCall(MdlSetEnum((PetscObject)A, settings, "basis", basis));
  PetscCall(MdlSetEnum((PetscObject)A, settings, "mass_form", form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatPFEMSetOperator(Mat A, PetscBool laplace, PetscBool mass, PetscBool elasticity)
{
  mdl_settings   *settings = NULL;
  const PetscBool terms[]  = {laplace, mass, elasticity};

  PetscFunctionBegin;
  PetscCall(Edit(A, &settings));
  for (int term = 0; term < 3; term++) PetscCall(MdlSetMember((PetscObject)A, settings, "operator", term, terms[term]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatPFEMSetCoefficient(Mat A, MatPFEMCoefficient which, PetscReal constant, MatPFEMFunction *function, void *context)
{
  static const char *const names[] = {[MAT_PFEM_DIFFUSION] = "diffusion", [MAT_PFEM_DENSITY] = "density", [MAT_PFEM_POTENTIAL] = "potential", [MAT_PFEM_YOUNG] = "young", [MAT_PFEM_POISSON] = "poisson"};
  mdl_settings            *settings = NULL;

  PetscFunctionBegin;
  PetscCall(Edit(A, &settings));
  Require((unsigned)which < PETSC_STATIC_ARRAY_LENGTH(names), "%d is no MatPFEMCoefficient", (int)which);
  if (!settings) PetscFunctionReturn(PETSC_SUCCESS);
  if (function) PetscCall(MdlRaise((PetscObject)A, mdl_settings_unset(settings, names[which])));
  else PetscCall(MdlSet((PetscObject)A, settings, names[which], constant));
  ((Mat_PFEM *)A->data)->variation.coefficients[which] = (mdl_function){function, context};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatPFEMSetDirichlet(Mat A, MatPFEMFace face, PetscBool dirichlet)
{
  mdl_settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(Edit(A, &settings));
  PetscCall(MdlSetMember((PetscObject)A, settings, "natural", face, (PetscBool)!dirichlet));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Cell boundaries override a number of cells, but two options that contradict each other are a mistake. */
static PetscErrorCode CheckBreaks(Mat A, const mdl_settings *settings)
{
  PetscObject object = (PetscObject)A;
  PetscBool   counted, listed;
  char        flag[16];

  PetscFunctionBegin;
  PetscCall(PetscOptionsHasName(object->options, object->prefix, "-mat_pfem_cells", &counted));
  for (size_t d = 0; counted && d < 3; d++) {
    size_t given = 0;
    double cells = 0;

    PetscCall(MdlRaise(object, mdl_settings_get(settings, "cells", d, NULL, &cells)));
    PetscCall(MdlRaise(object, mdl_settings_get(settings, DIRECTIONS[d], 0, &given, NULL)));
    PetscCall(PetscSNPrintf(flag, sizeof flag, "-mat_pfem_%s", DIRECTIONS[d]));
    PetscCall(PetscOptionsHasName(object->options, object->prefix, flag, &listed));
    Require(!listed || cells == 0 || given == 0 || given == cells + 1, "%s has %zu values, but -mat_pfem_cells needs %.0f there", flag, given, cells + 1);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSetFromOptions_PFEM(Mat A, MdlOptionItems items)
{
  Mat_PFEM *self = A->data;

  PetscFunctionBegin;
  if (self->operator) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MdlSettingsRead(self->settings, items, "pfem options", NULL));
  PetscCall(CheckBreaks(A, self->settings));
  PetscFunctionReturn(PETSC_SUCCESS);
}
