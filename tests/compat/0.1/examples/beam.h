/* The Euler-Bernoulli beam, a steel tube, in N and mm. Each end has three displacements, then three rotations. */
#pragma once

#include <petscsys.h>

void BeamStiffness(const PetscReal from[3], const PetscReal to[3], PetscScalar k[12][12]);
