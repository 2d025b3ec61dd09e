/* What the files of the shim share. The shim is compiled against the user's PETSc; it fills PETSc's tables, and
   forwards to Rust. */
#ifndef MODALITH_SHIM_H
#define MODALITH_SHIM_H

#include <petsc/private/kspimpl.h>
#include <petsc/private/matimpl.h>
#include <petsc/private/pcimpl.h>

#include "bridge.h"
#include "modalith_petsc.h"

#if PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
#endif
#if PETSC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *MdlOptionItems;
#else
typedef PetscOptionItems MdlOptionItems;
#endif

/* host.c */

/* Raises an error if the program's PETSc is not of the kind that the shim was compiled for. It must come before any
   other use of PETSc, PetscFunctionBegin included. */
PetscErrorCode MdlCheckHost(void);

/* register.c */

typedef struct {
  PetscLogEvent cgcg[2], mlms[5], symsor[2]; /* by phase */
  PetscLogEvent cgcg_solve, cgcg_apply, symsor_apply;
} MdlEventTable;
extern MdlEventTable MdlEvents;

/* Ends the running event and begins the next; either may be MDL_NO_EVENT. */
#define MDL_NO_EVENT (-1)
PetscErrorCode MdlEventSwitch(PetscLogEvent *running, PetscLogEvent next);

PetscErrorCode KSPCreate_CGCG(KSP);
PetscErrorCode KSPMatSolve_CGCG(KSP, Mat, Mat);
PetscErrorCode PCCreate_CGCG(PC);
PetscErrorCode PCCreate_SymSOR(PC);
PetscErrorCode MatCreate_PFEM(Mat);
PetscErrorCode MdlRegisterFactor(void);
PetscErrorCode MdlRegisterEPS(void);

/* report.c */

/* Raises a PETSc error with the Rust side's message, unless all went well. */
PetscErrorCode MdlRaise(PetscObject, modalith_status);

/* Raises misuse as an error. A numerical failure is printed and remembered on the object, as PETSc's reasons carry no
   text; success forgets it. */
PetscErrorCode MdlRecord(PetscObject, const char *type, modalith_status);
PetscErrorCode MdlRecordText(PetscObject, const char *type, const char *failure);
PetscErrorCode MdlGetFailure(PetscObject, const char **message);

/* Passes the outcome of a PC's set-up on to PETSc. */
PetscErrorCode MdlRecordSetUp(PC, const char *type, modalith_status);

/* Prints a text, line by line, if the viewer is an ASCII one. */
PetscErrorCode MdlViewText(PetscViewer, const char *text);

/* settings.c */

PetscErrorCode MdlSettingsCreate(PetscObject, const char *type, mdl_settings **);

/* Reads the options, and lists them for -help. `pc`, unless it is NULL, is set up again if one has changed. */
PetscErrorCode MdlSettingsRead(mdl_settings *, MdlOptionItems, const char *heading, PC pc);

/* For the typed setters: these set an option, by its name in the method's table, to a number, a list of numbers or a
   value of an enum; or say whether its list has such a value. They ignore settings that are NULL. */
PetscErrorCode MdlSet(PetscObject, mdl_settings *, const char *name, double);
PetscErrorCode MdlSetList(PetscObject, mdl_settings *, const char *name, PetscInt count, const double[]);
PetscErrorCode MdlSetEnum(PetscObject, mdl_settings *, const char *name, int);
PetscErrorCode MdlSetMember(PetscObject, mdl_settings *, const char *name, int, PetscBool listed);

/* copies.c */

/* Whether a matrix gives its entries, other than as a MATNEST or a MATIS does. */
PetscErrorCode MdlHasRows(Mat, PetscBool *);

/* The matrix itself if it is AIJ, or a copy, to be destroyed. Entries that do not give the matrix's product are found
   anew from products. If that fails too, they are returned as they are, and are not `exact`. */
PetscErrorCode MdlAsAIJ(Mat, const char *type, Mat *aij, PetscBool *exact);

/* Creates the product with a vector that looks random, and is the same at each call. */
PetscErrorCode MdlMultiplyNoise(Mat, Vec *product);

/* matrix.c */

/* A matrix's local rows, borrowed from an AIJ matrix or from an AIJ copy. */
typedef struct {
  mdl_matrix rows;
  Mat        aij, parts[2];
  PetscBool  exact; /* they give the matrix's product; otherwise they serve only to precondition it */
} MdlRows;

PetscErrorCode MdlRowsGet(Mat, const char *type, MdlRows *);
PetscErrorCode MdlRowsGetExact(Mat, const char *type, MdlRows *); /* or raises an error */
PetscErrorCode MdlRowsBorrow(Mat aij, MdlRows *);                 /* of an assembled AIJ matrix, as they stand */
PetscErrorCode MdlRowsRestore(MdlRows *);
mdl_indices    MdlIndices(const PetscInt *, PetscInt len);

/* A callback that makes a new Mat the square AIJ matrix with the given local rows. Repeated entries add up. */
typedef struct {
  Mat            matrix;
  PetscErrorCode error;
} MdlFill;

int MdlOnRows(void *fill, size_t rows, const size_t *starts, const size_t *columns, const double *values);

/* Which matrix was copied, with which values. */
typedef struct {
  PetscObjectId    id;
  PetscObjectState state;
  PetscReal        product; /* a checksum of one, if the values can change while the state does not */
  PetscBool        exact;   /* as in MdlRows */
} MdlStamp;

PetscErrorCode MdlStampGet(Mat, PetscBool exact, MdlStamp *);
PetscErrorCode MdlStampDiffers(Mat, MdlStamp, PetscBool *); /* on any rank */

/* hints.c */

/* What a PC and its matrices tell about the model. */
typedef struct {
  mdl_hints   hints;
  mdl_values *arrays;
  Vec        *vectors, coordinates;
  IS          subdomains, rotated, mirrored;
} MdlHints;

PetscErrorCode MdlHintsGet(PC, MdlHints *);
PetscErrorCode MdlHintsRestore(MdlHints *);

/* Lets a PC take PCSetCoordinates(), if its type does not already. */
PetscErrorCode MdlAcceptCoordinates(PC);
PetscErrorCode MdlRefuseCoordinates(PC);
PetscErrorCode MdlForgetHints(PC);

/* Makes the next use of a PC set it up again, and counts that in the PC's object state. */
PetscErrorCode MdlInvalidate(PC);

/* system.c */

typedef struct MdlPC MdlPC;

/* A x = b or Aᵀ x = b, during a solve. */
typedef struct {
  Mat          A;
  PetscBool    transpose;
  PetscInt     rows;
  Vec          b, load;  /* the right-hand side, and the one to iterate on */
  PetscScalar *diagonal; /* NULL, or, if constrained rows have been set aside, their diagonal entries and else zeros */
} MdlSystem;

/* Sets the constrained rows of a transposed system aside, as far as the preconditioner knows them. */
PetscErrorCode MdlSystemBegin(MdlSystem *, const MdlPC *, Mat, PetscBool transpose, Vec b, Vec x);

/* Solves the rows that were set aside, unless `x` is NULL. */
PetscErrorCode MdlSystemEnd(MdlSystem *, Vec x);

/* y = A x, or y = PC x if a PC is given, on Rust's arrays, by way of two work vectors. */
PetscErrorCode MdlSystemApply(const MdlSystem *, PC, const Vec work[2], const double *x, double *y);

/* Makes a work vector stand for an array until it is unwrapped. The array then has the vector's values, if given again. */
PetscErrorCode MdlVecWrap(Vec, const double *);
PetscErrorCode MdlVecUnwrap(Vec, double *);
PetscErrorCode MdlVecAssign(Vec, const double *);

/* pc.c */

/* A Rust preconditioner. The data of each of our PC types starts with one. */
struct MdlPC {
  mdl_settings   *settings;
  mdl_pc         *solver;
  MdlStamp        matrix, followed; /* what was set up; whose constrained rows the solver knows */
  modalith_status status;           /* of the last set-up */
  /* During a solve by one of PETSc's Krylov methods: */
  KSP       guarded;
  MdlSystem system;
  PetscBool changed_guess, refused;
  PetscReal tolerance, divergence; /* the user's rtol and divtol */
};

/* Leaves its outcome in `status`, for the caller to report. `phases` has an event for each phase. */
PetscErrorCode MdlPCSetUp(MdlPC *, PC, const char *type, const PetscLogEvent phases[]);
PetscErrorCode MdlPCFollowOperator(MdlPC *, PC, modalith_status *);
PetscErrorCode MdlPCFail(PC, Vec);
PetscErrorCode MdlPCApply(PC, PetscLogEvent, Vec, Vec);
PetscErrorCode MdlPCView(MdlPC *, PetscViewer);

/* Frees the solver, and keeps the settings. */
PetscErrorCode MdlPCClear(MdlPC *);

/* Gives a PC its settings, and the operations that our types share: presolve, postsolve, reset and destroy. */
PetscErrorCode MdlPCInherit(PC, PCType, void *data);
PetscErrorCode MdlPCPreSolve(PC, KSP, Vec, Vec);
PetscErrorCode MdlPCPostSolve(PC, KSP, Vec, Vec);
PetscErrorCode MdlPCDestroy(PC);

/* The settings of `pc`, about to change, or NULL if it is of another type: PETSc's setters ignore those. */
PetscErrorCode MdlPCEdit(PC, PCType, mdl_settings **);

/* MdlSet() and MdlSetEnum() on those. */
PetscErrorCode MdlPCSet(PC, PCType, const char *name, double);
PetscErrorCode MdlPCSetEnum(PC, PCType, const char *name, int);

/* mat_pfem.c */

/* The operator of a MATPFEM, or NULL for a matrix of another type. */
PetscErrorCode MdlPFEMGet(Mat, const mdl_pfem **);

/* Creates the preconditioner of a MATPFEM that is set up, as it is scaled and shifted. */
modalith_status MdlPFEMPrecondition(Mat, mdl_pc **);

/* pc_cgcg.c */

/* The solver behind a PCCGCG, or behind a KSPCGCG that has another PC. */
typedef struct {
  MdlPC     base;
  PetscBool matrix_free; /* the solver is for a MATPFEM */
} MdlCGCG;

PetscErrorCode MdlCGCGSetFromOptions(MdlCGCG *, PC, MdlOptionItems);
PetscErrorCode MdlCGCGSetUp(MdlCGCG *, PC);

#endif
