/* The trilinear cube of isotropic steel, in N, mm and s. Unknown 3a + i moves corner a along axis i. */
#pragma once

#include <petscsys.h>

void ElementStiffness(PetscReal side, PetscScalar k[24][24]);
void ElementMass(PetscReal side, PetscScalar m[24][24]);

/* The von Mises stress at the centre, under the displacements u. */
PetscReal ElementVonMises(PetscReal side, const PetscScalar u[24]);
