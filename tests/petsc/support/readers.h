/* The public test matrices, which live outside the project in $MODALITH_DATA/matrices. */
#pragma once

#include "harness.h"

#include <petscmat.h>

/* The reason to give TestSkip when HavePublicData is false. */
#define NO_PUBLIC_DATA "MODALITH_DATA is not set"

PetscBool HavePublicData(void);

/* Reads a square real matrix in Matrix Market coordinate format or, if the name holds ".rsa", in
   Harwell-Boeing's symmetric assembled format. A name that ends in ".gz" goes through gzip. */
PetscErrorCode ReadPublicMatrix(MPI_Comm comm, const char *name, Mat *A);
