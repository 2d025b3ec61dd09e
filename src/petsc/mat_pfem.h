/* What the files of MATPFEM share. */
#ifndef MODALITH_MAT_PFEM_H
#define MODALITH_MAT_PFEM_H

#include "shim.h"

/* The matrix is scale * operator + shift * I. */
typedef struct {
  mdl_settings *settings;
  mdl_variation variation; /* owns its degrees */
  mdl_pfem     *operator;
  PetscInt     *sharers; /* how many matrices have this operator, which never changes */
  PetscScalar   scale, shift;
  Vec           work;
} Mat_PFEM;

PetscErrorCode MatSetFromOptions_PFEM(Mat, MdlOptionItems);

/* Raises an error on every rank unless the vector has the matrix's rows. */
PetscErrorCode MdlPFEMCheckVector(Mat, Vec);

#endif
