/* Small distributed models. None of their entries depends on the number of ranks. */
#pragma once

#include "elements.h"

#include <petscpc.h>

typedef struct {
  Mat        K, M;            /* AIJ stiffness and mass */
  Vec        f, u;            /* a load, and room for a solution */
  PetscInt   block_size, dim; /* unknowns and coordinates of a node */
  PetscInt   nodes;           /* on this rank */
  PetscReal *coordinates;     /* of this rank's nodes; NULL where the model has none */
} Model;

/* Unit springs and masses in a row: fixed-free, free-free or closed. */
typedef enum { CHAIN, FREE, RING } Springs;

/* `local` is this rank's share of the n rows, or PETSC_DECIDE. The load is 1 on the last row. */
PetscErrorCode ModelCreateSprings(MPI_Comm comm, Springs kind, PetscInt local, PetscInt n,
                                  Model *model);

/* A box of nodes at whole-number coordinates, numbered with x slowest, so that ranks own slabs. */
typedef struct {
  Physics  physics;
  PetscInt nx, ny, nz; /* nodes in each direction; nz is ignored in 2D and for shells */
  /* Otherwise each body is clamped at its least x: those rows and columns hold 1 on K's diagonal
     and zeros elsewhere, in M and in f. */
  PetscBool floating;
  /* If above 1, the box is cut across x into this many unconnected bodies of equal length. */
  PetscInt bodies;
  /* If given, the other unknowns are removed, the matrices have no block size, the model has no
     coordinates, and a rank's rows may end within a node. */
  PetscBool (*keep)(PetscInt node, PetscInt unknown);
} Grid;

/* The load is a body force with a share in every direction. */
PetscErrorCode ModelCreateGrid(MPI_Comm comm, Grid grid, Model *model);

/* A `keep` that only hides the block size and the coordinates. */
PetscBool KeepAll(PetscInt node, PetscInt unknown);

PetscErrorCode ModelDestroy(Model *model);

PetscErrorCode ModelSetCoordinates(const Model *model, PC pc);

/* Creates the orthonormal rigid motions, translations first: 1 for scalars, 3 in 2D, else 6.
   Free them with VecDestroyVecs. */
PetscErrorCode ModelRigidMotions(const Model *model, PetscInt *count, Vec **motions);

/* Creates the span of the first `count` rigid motions, or of all for PETSC_DECIDE. */
PetscErrorCode ModelRigidSpace(const Model *model, PetscInt count, MatNullSpace *space);

/* Makes that span K's near-nullspace. */
PetscErrorCode ModelSetNearNullSpace(const Model *model, PetscInt count);
