/* Stiffness matrices of elements in any position, with E = 1. Each is added to `k`. */
#pragma once

#include "elements.h"

typedef PetscReal Point[3];
typedef PetscReal Stiffness[MAX_ELEMENT_SIZE][MAX_ELEMENT_SIZE];

/* An isoparametric quadrilateral in plane strain, or hexahedron. Bit d of a corner's number is its
   local coordinate d. */
void AddSolidStiffness(int dim, Point corners[], Stiffness k);

/* An Euler-Bernoulli beam of round section, with 6 unknowns at each end. */
void AddBeamStiffness(Point ends[], Stiffness k);
