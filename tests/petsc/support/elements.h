/* Bilinear and trilinear elements on the unit square and cube, with E = 1 and density 1. */
#pragma once

#include "harness.h"

typedef enum {
  SCALAR_2D, /* the Laplacian */
  SCALAR_3D,
  SOLID_2D, /* plane strain */
  SOLID_3D,
  SHELL_5, /* a Reissner-Mindlin shell in the plane z = 0: u, v, w and rotations about x and y */
  SHELL_6  /* the same with the rotation about z */
} Physics;

#define POISSON_RATIO 0.3
#define SHELL_THICKNESS 0.5

enum { MAX_ELEMENT_SIZE = 24 };

/* Bit d of a corner's number is its coordinate d. Unknown c of corner a is a * block_size + c. */
typedef struct {
  PetscInt  dim, block_size, corners;
  PetscReal stiffness[MAX_ELEMENT_SIZE][MAX_ELEMENT_SIZE];
  PetscReal mass[MAX_ELEMENT_SIZE][MAX_ELEMENT_SIZE]; /* consistent */
} Element;

void ElementCompute(Physics physics, Element *element);
