/* modalith's PETSc types. A program needs this header only to link the library, or to set by function what options
   also set; an unchanged program loads the library with -dll_append. */
#ifndef MODALITH_PETSC_H
#define MODALITH_PETSC_H

#include <petscksp.h>

#define KSPCGCG "cgcg"
#define PCCGCG  "cgcg"

/* Registers all the types. Call it after PetscInitialize(); calling it again is harmless. */
PETSC_EXTERN PetscErrorCode ModalithRegisterAll(void);

/* Why the last set-up or solve of `ksp` failed, the same on every rank, or NULL if it did not fail in one of modalith's
   types. The text lives until the next solve. */
PETSC_EXTERN PetscErrorCode ModalithKSPGetFailure(KSP ksp, const char **message);

/* The Sturm count: how many eigenvalues of K x = lambda M x lie below `value`. M may be NULL. Collective. */
PETSC_EXTERN PetscErrorCode ModalithSturmCount(Mat K, Mat M, PetscReal value, PetscInt *count);

/* Each setter does what the option beside it does. It is logically collective, and ignores objects of another type. A
   count may be PETSC_DECIDE. */

typedef enum { PC_CGCG_FORM_CYCLE, PC_CGCG_FORM_PROJECTION, PC_CGCG_FORM_PAPER } PCCGCGForm;
typedef enum { PC_CGCG_COARSE_RIGID, PC_CGCG_COARSE_AFFINE } PCCGCGCoarseSpace;

PETSC_EXTERN PetscErrorCode PCCGCGSetForm(PC pc, PCCGCGForm form);                /* -pc_cgcg_form */
PETSC_EXTERN PetscErrorCode PCCGCGSetCoarseSpace(PC pc, PCCGCGCoarseSpace space); /* -pc_cgcg_coarse_space */
PETSC_EXTERN PetscErrorCode PCCGCGSetSubdomainSize(PC pc, PetscInt nodes);        /* -pc_cgcg_subdomain_size */
PETSC_EXTERN PetscErrorCode PCCGCGSetThreads(PC pc, PetscInt threads);            /* -pc_cgcg_threads */

/* The caller's own subdomains: a non-negative label for each of the `n` local rows, which is copied. A node takes its
   first row's label, and a label that is used on several ranks makes one subdomain on each. Collective. */
PETSC_EXTERN PetscErrorCode PCCGCGSetSubdomains(PC pc, PetscInt n, const PetscInt labels[]);

#endif
