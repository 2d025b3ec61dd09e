/* Two solids end to end that Lagrange multipliers tie together. */
#pragma once

#include "models.h"

typedef struct {
  PetscBool doubled;      /* two multipliers for each constraint, as code_aster writes them */
  PetscBool stores_zeros; /* on the diagonal of single multipliers */
  PetscBool first;        /* the multipliers come before the nodes, and not after them */
  PetscReal scale;        /* of the multipliers' rows and columns */
  PetscReal gap;          /* the right-hand side of each constraint, before it is scaled */
  PetscReal skew;         /* the share of each tied node that follows the next node on the other face */
} Ties;

/* The first solid is clamped, and only the ties hold the second. Three multipliers make a node, whose coordinates are
   far from the structure. */
PetscErrorCode ModelCreateTied(MPI_Comm comm, Ties ties, Model *model);

/* Creates the same structure with its second solid's face eliminated, for ties without skew. Those rows keep a unit
   stiffness and have no mass. */
PetscErrorCode ModelCreateWelded(MPI_Comm comm, Model *model);

/* Creates the solution by dense Gaussian elimination. */
PetscErrorCode DenseSolve(Mat A, Vec b, Vec *x);
