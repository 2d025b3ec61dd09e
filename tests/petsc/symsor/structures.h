/* Finite element models that repeat about the z axis, with a mirror at y = 0. */
#pragma once

#include "models.h"

typedef enum {
  WHEEL,   /* a ribbed, dished disc of hexahedra, held at its bore */
  ANNULUS, /* a lobed ring of quadrilaterals in the plane, held at its bore */
  DOME,    /* a lattice of beams with a node at the apex, held at its rim */
  NET      /* a hub and rings of 4, 8, 16 ... nodes with one unknown, on springs at its rim */
} Shape;

/* Which nodes of the bore or rim are held. Their rows and columns keep only the diagonal that
   assembly gave them, which differs from node to node. */
typedef enum { ALL_ROUND, EVERY_THIRD_SECTOR, ALL_BUT_ONE_NODE, ONE_SIDE, NOWHERE } Support;

typedef struct {
  Shape     shape;
  PetscInt  count; /* of sectors, or of a net's rings */
  Support   support;
  PetscReal twist;      /* turns the outer nodes, which removes the mirrors */
  PetscReal egg;        /* stretches the side x > 0, which leaves one mirror at most */
  PetscReal mistuning;  /* the first sector is stiffer by this share */
  PetscBool moved;      /* tilted, or turned in its plane, and far from the origin */
  PetscBool renumbered; /* at random */
  PetscReal rounding;   /* if given, coordinates are multiples of it; the radius is about 4 */
} Structure;

/* The z axis of a moved structure in space. */
extern const PetscReal MOVED_AXIS[3];

/* The load is noise, also on held rows, and the mass is diagonal. `local` is this rank's share of
   the nodes, or PETSC_DECIDE. */
PetscErrorCode StructureCreateOn(MPI_Comm comm, PetscInt local, Structure structure, Model *model);
PetscErrorCode StructureCreate(Structure structure, Model *model);

/* The nodes on a ring. Unless renumbered, a wheel's or an annulus's go ring by ring from the bore,
   anticlockwise from y = 0. */
PetscInt NodesAround(Structure structure);
