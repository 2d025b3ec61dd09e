/* modalith's PETSc types. A program needs this header only to link the library, or to set by function what options
   also set; an unchanged program loads the library with -dll_append. */
#ifndef MODALITH_PETSC_H
#define MODALITH_PETSC_H

#include <petscksp.h>

#define KSPCGCG  "cgcg"
#define PCCGCG   "cgcg"
#define PCSYMSOR "symsor"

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

typedef enum { PC_SYMSOR_DECIDE, PC_SYMSOR_NO, PC_SYMSOR_YES } PCSymSORChoice;
typedef enum { PC_SYMSOR_SWEEP_SYMMETRIC, PC_SYMSOR_SWEEP_FORWARD } PCSymSORSweep;
typedef enum { PC_SYMSOR_INNER_DIRECT, PC_SYMSOR_INNER_SOR } PCSymSORInner;

PETSC_EXTERN PetscErrorCode PCSymSORSetGroup(PC pc, PetscInt order, PCSymSORChoice mirror);   /* -pc_symsor_order, -pc_symsor_mirror */
PETSC_EXTERN PetscErrorCode PCSymSORSetAxis(PC pc, const PetscReal direction[3]);             /* -pc_symsor_axis; NULL decides */
PETSC_EXTERN PetscErrorCode PCSymSORSetLocal(PC pc, PCSymSORChoice local);                    /* -pc_symsor_local */
PETSC_EXTERN PetscErrorCode PCSymSORSetSweep(PC pc, PCSymSORSweep sweep, PetscInt its);       /* -pc_symsor_sweep, -pc_symsor_its */
PETSC_EXTERN PetscErrorCode PCSymSORSetOmega(PC pc, PetscReal omega);                         /* -pc_symsor_omega; PETSC_DECIDE */
PETSC_EXTERN PetscErrorCode PCSymSORSetInner(PC pc, PCSymSORInner inner, PetscInt its);       /* -pc_symsor_inner, -pc_symsor_inner_its */
PETSC_EXTERN PetscErrorCode PCSymSORSetThreads(PC pc, PetscInt threads);                      /* -pc_symsor_threads */

/* States the orbits: for each of the `n` local nodes, the global node that it becomes under the smallest anticlockwise
   rotation, and under one of the mirrors (NULL if there are none). Without coordinates, the axis is z and the mirror
   is y = 0. The arrays are copied. Collective. */
PETSC_EXTERN PetscErrorCode PCSymSORSetOrbits(PC pc, PetscInt n, const PetscInt rotated[], const PetscInt mirrored[]);

/* The group that is used; order 1 without a mirror if there is none. Sets the PC up. Collective. */
PETSC_EXTERN PetscErrorCode PCSymSORGetGroup(PC pc, PetscInt *order, PetscBool *mirror);

/* Creates the matrix in the symmetry-adapted basis, block by block, as AIJ. Sets the PC up. Collective. */
PETSC_EXTERN PetscErrorCode PCSymSORCreateBlockMatrix(PC pc, Mat *blocks);

#endif
