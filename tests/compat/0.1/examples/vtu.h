/* Results for ParaView. */
#pragma once

#include "mesh.h"

/* Every rank writes its slab to NAME_RANK.vtu, and NAME.pvtu lists them. The displacement has three values for each
   node, ghosts included; the stress has one for each cell, or is NULL. */
PetscErrorCode WriteVTU(const Mesh *mesh, const char *name, const PetscScalar *displacement,
                        const PetscReal *von_mises);
