/* What the tests of -pc_type symsor share. */
#pragma once

#include "solves.h"
#include "structures.h"

#define WITH_CG "-ksp_type cg -ksp_norm_type unpreconditioned -pc_type symsor"
#define ALONE "-ksp_type preonly -pc_type symsor"

/* Under CG; and that and under KSPPREONLY. */
extern const TestVariant CG_ONLY[], CG_AND_ALONE[];

/* D12 with exact and with near symmetry, and D4 with local symmetry. */
extern const Structure PLAIN_WHEEL, MISTUNED_WHEEL, RING_NET;

/* The most iterations that exact and near symmetry may take. */
enum { EXACT = 3, NEAR = 15 };

typedef struct {
  const char *group;      /* such as "D12"; "C1" is none; NULL is any */
  PetscInt    iterations; /* at most */
  const char *view;       /* the view must hold this, unless NULL */
} Expected;

/* CheckSolves, and what was found and how fast. */
PetscErrorCode CheckOutcome(KSP ksp, const Model *model, Expected expected);

/* CheckOutcome with a new KSP; and with a new model too. */
PetscErrorCode CheckModel(const Model *model, Expected expected);
PetscErrorCode CheckStructure(Structure structure, Expected expected);

/* States the orbits of a wheel or an annulus that is not renumbered, with a rotation by `step`
   nodes. */
PetscErrorCode StateOrbits(PC pc, Structure structure, const Model *model, PetscInt step,
                           PetscBool mirror);
