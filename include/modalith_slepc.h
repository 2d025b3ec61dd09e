/* modalith's SLEPc type. ModalithRegisterAll() registers it, if the library was built with SLEPc. */
#ifndef MODALITH_SLEPC_H
#define MODALITH_SLEPC_H

#include <slepceps.h>

#include "modalith_petsc.h"

#define EPSMLMS "mlms"

/* Each setter does what the option beside it does. It is logically collective, and ignores objects of another type. A
   count may be PETSC_DECIDE; a real value of 0 restores the default. */

PETSC_EXTERN PetscErrorCode EPSMLMSSetMaxFrequency(EPS eps, PetscReal hertz);         /* -eps_mlms_max_frequency */
PETSC_EXTERN PetscErrorCode EPSMLMSSetFrequencyError(EPS eps, PetscReal error);       /* -eps_mlms_frequency_error */
PETSC_EXTERN PetscErrorCode EPSMLMSSetRefine(EPS eps, PetscBool refine);              /* -eps_mlms_refine */
PETSC_EXTERN PetscErrorCode EPSMLMSSetBuckling(EPS eps, PetscBool buckling);          /* -eps_mlms_buckling */
PETSC_EXTERN PetscErrorCode EPSMLMSSetSturmCheck(EPS eps, PetscBool check);           /* -eps_mlms_sturm_check */
PETSC_EXTERN PetscErrorCode EPSMLMSSetDropDecoupled(EPS eps, PetscBool drop);         /* -eps_mlms_drop_decoupled */
PETSC_EXTERN PetscErrorCode EPSMLMSSetLevels(EPS eps, PetscInt levels);               /* -eps_mlms_levels */
PETSC_EXTERN PetscErrorCode EPSMLMSSetLeafSize(EPS eps, PetscInt unknowns);           /* -eps_mlms_leaf_size */
PETSC_EXTERN PetscErrorCode EPSMLMSSetCutoffRatio(EPS eps, PetscReal ratio);          /* -eps_mlms_cutoff_ratio */
PETSC_EXTERN PetscErrorCode EPSMLMSSetModeLimits(EPS eps, PetscInt min, PetscInt max); /* -eps_mlms_{min,max}_modes */
PETSC_EXTERN PetscErrorCode EPSMLMSSetMemoryLimit(EPS eps, PetscInt megabytes);       /* -eps_mlms_memory_limit */
PETSC_EXTERN PetscErrorCode EPSMLMSSetThreads(EPS eps, PetscInt threads);             /* -eps_mlms_threads */

/* Recovers the eigenvectors at chosen unknowns only, or at all again for NULL. Each rank lists global rows that it owns.
   EPSGetEigenvector() then takes a Vec with the layout of `rows`, and EPSComputeError() does not apply. Collective. */
PETSC_EXTERN PetscErrorCode EPSMLMSSetRecoveryRows(EPS eps, IS rows);

/* Why the last solve fell short, the same on every rank, or NULL. The text lives until the next solve. */
PETSC_EXTERN PetscErrorCode ModalithEPSGetFailure(EPS eps, const char **message);

#endif
