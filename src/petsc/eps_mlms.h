/* What the two files of EPSMLMS share. */
#ifndef MODALITH_EPS_MLMS_H
#define MODALITH_EPS_MLMS_H

#include <slepc/private/epsimpl.h>

#include "modalith_slepc.h"
#include "shim.h"

typedef struct {
  mdl_mlms_options controls; /* those that pass through as they are */
  PetscReal        max_frequency, frequency_error;
  PetscBool        unrefined, sturm_chosen, sturm_check;
  IS               recovery_rows;
  char            *report; /* of the last solve */
} EPS_MLMS;

PetscErrorCode EPSSetFromOptions_MLMS(EPS, MdlOptionItems);
PetscErrorCode EPSView_MLMS(EPS, PetscViewer);

/* What the EPS and its options ask for, but for the rows to recover. */
PetscErrorCode MdlMLMSGetRequest(EPS, mdl_mlms_options *);

#endif
