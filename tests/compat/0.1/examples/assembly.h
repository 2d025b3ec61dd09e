/* The stiffness and mass matrices of the frame, clamped at its rear end, x = 0. */
#pragma once

#include "mesh.h"
#include <petscmat.h>

static inline PetscBool IsClamped(const Mesh *mesh, PetscInt node)
{
  return mesh->xyz[node][0] < mesh->side / 2;
}

/* K has block size 3 and carries the rigid motions as its near-nullspace. A clamped unknown keeps only its diagonal.
   It is of type MATAIJ, or if `unassembled`, a MATIS with one subdomain a rank. */
PetscErrorCode AssembleStiffness(const Mesh *mesh, PetscBool unassembled, Mat *K);

/* The consistent mass. A clamped unknown has none, so it adds no mode. */
PetscErrorCode AssembleMass(const Mesh *mesh, Mat *M);
