/* modalith's PETSc types. A program needs this header only to link the library, or to set by function what options
   also set; an unchanged program loads the library with -dll_append. */
#ifndef MODALITH_PETSC_H
#define MODALITH_PETSC_H

#include <petscksp.h>

#define KSPCGCG  "cgcg"
#define PCCGCG   "cgcg"
#define PCSYMSOR "symsor"
#define MATPFEM  "pfem"

/* The direct solver, as a MatSolverType. */
#define MATSOLVERMODALITH "modalith"

/* Registers all the types. Call it after PetscInitialize(); calling it again is harmless. */
PETSC_EXTERN PetscErrorCode ModalithRegisterAll(void);

/* Why the last set-up or solve of `ksp` failed, the same on every rank, or NULL if it did not fail in one of modalith's
   types. The text lives until the next solve. */
PETSC_EXTERN PetscErrorCode ModalithKSPGetFailure(KSP ksp, const char **message);

/* The Sturm count: how many eigenvalues of K x = lambda M x lie below `value`. M may be NULL. Collective. */
PETSC_EXTERN PetscErrorCode ModalithSturmCount(Mat K, Mat M, PetscReal value, PetscInt *count);

/* Creates the list of the global rows of a factor's null pivots, in which a solution is zero. Every rank gets all of
   them, on PETSC_COMM_SELF. The factor is that of PCFactorGetMatrix() or MatGetFactor() for MATSOLVERMODALITH. */
PETSC_EXTERN PetscErrorCode ModalithFactorGetNullPivots(Mat factor, IS *rows);

/* Each setter does what the option beside it does. It is logically collective, and ignores objects of another type. A
   count may be PETSC_DECIDE. */

typedef enum { PC_CGCG_FORM_CYCLE, PC_CGCG_FORM_PROJECTION, PC_CGCG_FORM_PAPER } PCCGCGForm;
typedef enum { PC_CGCG_COARSE_RIGID, PC_CGCG_COARSE_AFFINE } PCCGCGCoarseSpace;
typedef enum { PC_CGCG_METHOD_AUTO, PC_CGCG_METHOD_ITERATIVE, PC_CGCG_METHOD_POINT, PC_CGCG_METHOD_PATCHES, PC_CGCG_METHOD_DIRECT } PCCGCGMethod;

PETSC_EXTERN PetscErrorCode PCCGCGSetForm(PC pc, PCCGCGForm form);                /* -pc_cgcg_form */
PETSC_EXTERN PetscErrorCode PCCGCGSetMethod(PC pc, PCCGCGMethod method);          /* -pc_cgcg_method */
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

/* Creates the matrix in the symmetry-adapted basis, block by block, as AIJ. It is larger than K where nodes lie on
   mirrors or on the axis. Sets the PC up. Collective. */
PETSC_EXTERN PetscErrorCode PCSymSORCreateBlockMatrix(PC pc, Mat *blocks);

typedef enum { MAT_PFEM_LEGENDRE, MAT_PFEM_LOBATTO } MatPFEMBasis;
typedef enum { MAT_PFEM_MASS_CONSISTENT, MAT_PFEM_MASS_DIAGONAL, MAT_PFEM_MASS_IDENTITY } MatPFEMMassForm;
typedef enum { MAT_PFEM_DIFFUSION, MAT_PFEM_DENSITY, MAT_PFEM_POTENTIAL, MAT_PFEM_YOUNG, MAT_PFEM_POISSON } MatPFEMCoefficient;
typedef enum { MAT_PFEM_XMIN, MAT_PFEM_XMAX, MAT_PFEM_YMIN, MAT_PFEM_YMAX, MAT_PFEM_ZMIN, MAT_PFEM_ZMAX, MAT_PFEM_HOLES } MatPFEMFace;

/* A function of a point, which has zeros beyond the dimension. `index` is the component, unless said otherwise. It is
   called on the calling thread, and not after the call that takes it (for a coefficient, after MatSetUp()). */
typedef PetscReal MatPFEMFunction(const PetscReal point[3], int index, void *context);

/* These define a pfem matrix, before MatSetUp(). Every rank gives the whole grid. Arrays are copied. */
PETSC_EXTERN PetscErrorCode MatPFEMSetCells(Mat A, PetscInt dimension, const PetscInt cells[]);                /* -mat_pfem_cells */
PETSC_EXTERN PetscErrorCode MatPFEMSetBreaks(Mat A, PetscInt direction, PetscInt n, const PetscReal breaks[]); /* -mat_pfem_x, _y, _z */
PETSC_EXTERN PetscErrorCode MatPFEMSetDegree(Mat A, PetscInt degree);                                          /* -mat_pfem_degree */
PETSC_EXTERN PetscErrorCode MatPFEMSetBasis(Mat A, MatPFEMBasis basis, MatPFEMMassForm form);                  /* -mat_pfem_basis, -mat_pfem_mass_form */
PETSC_EXTERN PetscErrorCode MatPFEMSetOperator(Mat A, PetscBool laplace, PetscBool mass, PetscBool elasticity); /* -mat_pfem_operator */
PETSC_EXTERN PetscErrorCode MatPFEMSetDirichlet(Mat A, MatPFEMFace face, PetscBool dirichlet);                 /* -mat_pfem_natural */
PETSC_EXTERN PetscErrorCode MatPFEMSetComponents(Mat A, PetscInt components);                                  /* -mat_pfem_components */
PETSC_EXTERN PetscErrorCode MatPFEMSetThreads(Mat A, PetscInt threads);                                        /* -mat_pfem_threads */

/* A degree for each direction of each cell, `n` in all, with x running fastest through the cells. A cell whose degrees
   are 0 is left out. In the Lobatto basis, neighbours must have the same degree along the edges that they share. */
PETSC_EXTERN PetscErrorCode MatPFEMSetCellDegrees(Mat A, PetscInt n, const PetscInt degrees[]);

/* The coefficient is `function` if that is not NULL, else `constant` (-mat_pfem_diffusion, and so on). */
PETSC_EXTERN PetscErrorCode MatPFEMSetCoefficient(Mat A, MatPFEMCoefficient which, PetscReal constant, MatPFEMFunction *function, void *context);

/* The rest are collective, and take NULL for a function that is zero. `boundary` gives the values on Dirichlet faces. */

/* The right-hand side. The index of `flux` is 3 * face + component, where the face is the MatPFEMFace that has the same
   outward normal. */
PETSC_EXTERN PetscErrorCode MatPFEMComputeLoad(Mat A, MatPFEMFunction *source, MatPFEMFunction *boundary, MatPFEMFunction *flux, void *context, Vec load);

/* The components of `u` at this rank's `n` points, of three coordinates each, anywhere in the domain. */
PETSC_EXTERN PetscErrorCode MatPFEMEvaluate(Mat A, Vec u, MatPFEMFunction *boundary, void *context, PetscInt n, const PetscReal points[], PetscScalar values[]);

/* The L2 norms of u - exact and of grad u - gradient, whose index is 3 * direction + component. An output may be NULL. */
PETSC_EXTERN PetscErrorCode MatPFEMComputeErrors(Mat A, Vec u, MatPFEMFunction *boundary, MatPFEMFunction *exact, MatPFEMFunction *gradient, void *context, PetscReal *value_error, PetscReal *gradient_error);

PETSC_EXTERN PetscErrorCode MatPFEMWriteVTU(Mat A, Vec u, MatPFEMFunction *boundary, void *context, const char path[]);

#endif
