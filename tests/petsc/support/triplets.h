/* A matrix as a list of entries, the same on every rank. Repeated entries add up. */
#pragma once

#include "harness.h"

#include <petscmat.h>

typedef struct {
  PetscInt    row, column;
  PetscScalar value;
} Triplet;

/* Starts as {0}. */
typedef struct {
  Triplet *entries;
  size_t   count, capacity;
} Triplets;

PetscErrorCode TripletsAdd(Triplets *list, PetscInt row, PetscInt column, PetscScalar value);

/* Makes an AIJ matrix of order `n` with `local` rows here (or PETSC_DECIDE) and empties the list.
   Listed zeros are stored, and the matrix accepts new entries later. */
PetscErrorCode TripletsToMat(Triplets *list, MPI_Comm comm, PetscInt local, PetscInt n,
                             PetscInt block_size, Mat *A);
