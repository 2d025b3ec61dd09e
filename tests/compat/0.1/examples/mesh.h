/* A bogie-like H-frame of hollow box beams, in cubic cells, cut into one slab a rank. Lengths are in mm. */
#pragma once

#include <petscvec.h>

#define FRAME_LENGTH 2400.0 /* along x */
#define FRAME_WIDTH  1400.0 /* along y */

/* A rank's slab. Its node i is node first + i of the whole mesh: the owned nodes come first, then the ghosts. */
typedef struct {
  MPI_Comm  comm;
  PetscReal side;  /* of a cell */
  PetscInt  first; /* global number of the first owned node */
  PetscInt  owned; /* nodes that this rank owns */
  PetscInt  nodes; /* owned and ghost nodes */
  PetscInt  cells;
  PetscReal (*xyz)[3];    /* of each node */
  PetscInt (*corners)[8]; /* the nodes of each cell, in the order of CORNER */
} Mesh;

/* The corners of the unit cube, in VTK's order. */
static const int CORNER[8][3] = {{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {0, 1, 0},
                                 {0, 0, 1}, {1, 0, 1}, {1, 1, 1}, {0, 1, 1}};

/* `resolution` counts the cells across a beam. Walls are a sixteenth of that, and at least one cell. */
PetscErrorCode MeshCreate(MPI_Comm comm, PetscInt resolution, Mesh *mesh);
PetscErrorCode MeshDestroy(Mesh *mesh);

/* A ghosted vector with three values a node. */
PetscErrorCode MeshCreateVector(const Mesh *mesh, Vec *v);
