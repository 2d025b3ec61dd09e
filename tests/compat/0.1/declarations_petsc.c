/* What modalith_petsc.h and modalith_slepc.h declare in release 0.1. */
#include <modalith_petsc.h>

#include "../declarations.h"

ENUM(PCCGCGForm);
VALUE(PC_CGCG_FORM_CYCLE, 0);
VALUE(PC_CGCG_FORM_PROJECTION, 1);
VALUE(PC_CGCG_FORM_PAPER, 2);
ENUM(PCCGCGCoarseSpace);
VALUE(PC_CGCG_COARSE_RIGID, 0);
VALUE(PC_CGCG_COARSE_AFFINE, 1);
ENUM(PCCGCGMethod);
VALUE(PC_CGCG_METHOD_AUTO, 0);
VALUE(PC_CGCG_METHOD_ITERATIVE, 1);
VALUE(PC_CGCG_METHOD_POINT, 2);
VALUE(PC_CGCG_METHOD_PATCHES, 3);
VALUE(PC_CGCG_METHOD_DIRECT, 4);
ENUM(PCSymSORChoice);
VALUE(PC_SYMSOR_DECIDE, 0);
VALUE(PC_SYMSOR_NO, 1);
VALUE(PC_SYMSOR_YES, 2);
ENUM(PCSymSORSweep);
VALUE(PC_SYMSOR_SWEEP_SYMMETRIC, 0);
VALUE(PC_SYMSOR_SWEEP_FORWARD, 1);
ENUM(PCSymSORInner);
VALUE(PC_SYMSOR_INNER_DIRECT, 0);
VALUE(PC_SYMSOR_INNER_SOR, 1);
ENUM(MatPFEMBasis);
VALUE(MAT_PFEM_LEGENDRE, 0);
VALUE(MAT_PFEM_LOBATTO, 1);
ENUM(MatPFEMMassForm);
VALUE(MAT_PFEM_MASS_CONSISTENT, 0);
VALUE(MAT_PFEM_MASS_DIAGONAL, 1);
VALUE(MAT_PFEM_MASS_IDENTITY, 2);
ENUM(MatPFEMCoefficient);
VALUE(MAT_PFEM_DIFFUSION, 0);
VALUE(MAT_PFEM_DENSITY, 1);
VALUE(MAT_PFEM_POTENTIAL, 2);
VALUE(MAT_PFEM_YOUNG, 3);
VALUE(MAT_PFEM_POISSON, 4);
ENUM(MatPFEMFace);
VALUE(MAT_PFEM_XMIN, 0);
VALUE(MAT_PFEM_XMAX, 1);
VALUE(MAT_PFEM_YMIN, 2);
VALUE(MAT_PFEM_YMAX, 3);
VALUE(MAT_PFEM_ZMIN, 4);
VALUE(MAT_PFEM_ZMAX, 5);
VALUE(MAT_PFEM_HOLES, 6);
FUNCTION(PetscErrorCode, ModalithRegisterAll, (void));
FUNCTION(PetscErrorCode, ModalithKSPGetFailure, (KSP, const char **));
FUNCTION(PetscErrorCode, ModalithSturmCount, (Mat, Mat, PetscReal, PetscInt *));
FUNCTION(PetscErrorCode, PCCGCGSetForm, (PC, PCCGCGForm));
FUNCTION(PetscErrorCode, PCCGCGSetMethod, (PC, PCCGCGMethod));
FUNCTION(PetscErrorCode, PCCGCGSetCoarseSpace, (PC, PCCGCGCoarseSpace));
FUNCTION(PetscErrorCode, PCCGCGSetSubdomainSize, (PC, PetscInt));
FUNCTION(PetscErrorCode, PCCGCGSetThreads, (PC, PetscInt));
FUNCTION(PetscErrorCode, PCCGCGSetSubdomains, (PC, PetscInt, const PetscInt *));
FUNCTION(PetscErrorCode, PCSymSORSetGroup, (PC, PetscInt, PCSymSORChoice));
FUNCTION(PetscErrorCode, PCSymSORSetAxis, (PC, const PetscReal *));
FUNCTION(PetscErrorCode, PCSymSORSetLocal, (PC, PCSymSORChoice));
FUNCTION(PetscErrorCode, PCSymSORSetSweep, (PC, PCSymSORSweep, PetscInt));
FUNCTION(PetscErrorCode, PCSymSORSetOmega, (PC, PetscReal));
FUNCTION(PetscErrorCode, PCSymSORSetInner, (PC, PCSymSORInner, PetscInt));
FUNCTION(PetscErrorCode, PCSymSORSetThreads, (PC, PetscInt));
FUNCTION(PetscErrorCode, PCSymSORSetOrbits, (PC, PetscInt, const PetscInt *, const PetscInt *));
FUNCTION(PetscErrorCode, PCSymSORGetGroup, (PC, PetscInt *, PetscBool *));
FUNCTION(PetscErrorCode, PCSymSORCreateBlockMatrix, (PC, Mat *));
TYPE(MatPFEMFunction *, PetscReal (*)(const PetscReal *, int, void *));
FUNCTION(PetscErrorCode, MatPFEMSetCells, (Mat, PetscInt, const PetscInt *));
FUNCTION(PetscErrorCode, MatPFEMSetBreaks, (Mat, PetscInt, PetscInt, const PetscReal *));
FUNCTION(PetscErrorCode, MatPFEMSetDegree, (Mat, PetscInt));
FUNCTION(PetscErrorCode, MatPFEMSetBasis, (Mat, MatPFEMBasis, MatPFEMMassForm));
FUNCTION(PetscErrorCode, MatPFEMSetOperator, (Mat, PetscBool, PetscBool, PetscBool));
FUNCTION(PetscErrorCode, MatPFEMSetDirichlet, (Mat, MatPFEMFace, PetscBool));
FUNCTION(PetscErrorCode, MatPFEMSetComponents, (Mat, PetscInt));
FUNCTION(PetscErrorCode, MatPFEMSetThreads, (Mat, PetscInt));
FUNCTION(PetscErrorCode, MatPFEMSetCellDegrees, (Mat, PetscInt, const PetscInt *));
FUNCTION(PetscErrorCode, MatPFEMSetCoefficient, (Mat, MatPFEMCoefficient, PetscReal, MatPFEMFunction *, void *));
FUNCTION(PetscErrorCode, MatPFEMComputeLoad, (Mat, MatPFEMFunction *, MatPFEMFunction *, MatPFEMFunction *, void *, Vec));
FUNCTION(PetscErrorCode, MatPFEMEvaluate, (Mat, Vec, MatPFEMFunction *, void *, PetscInt, const PetscReal *, PetscScalar *));
FUNCTION(PetscErrorCode, MatPFEMComputeErrors, (Mat, Vec, MatPFEMFunction *, MatPFEMFunction *, MatPFEMFunction *, void *, PetscReal *, PetscReal *));
FUNCTION(PetscErrorCode, MatPFEMWriteVTU, (Mat, Vec, MatPFEMFunction *, void *, const char *));

#ifdef MODALITH_HAVE_SLEPC
#include <modalith_slepc.h>

FUNCTION(PetscErrorCode, EPSMLMSSetMaxFrequency, (EPS, PetscReal));
FUNCTION(PetscErrorCode, EPSMLMSSetFrequencyError, (EPS, PetscReal));
FUNCTION(PetscErrorCode, EPSMLMSSetRefine, (EPS, PetscBool));
FUNCTION(PetscErrorCode, EPSMLMSSetSturmCheck, (EPS, PetscBool));
FUNCTION(PetscErrorCode, EPSMLMSSetDropDecoupled, (EPS, PetscBool));
FUNCTION(PetscErrorCode, EPSMLMSSetLevels, (EPS, PetscInt));
FUNCTION(PetscErrorCode, EPSMLMSSetLeafSize, (EPS, PetscInt));
FUNCTION(PetscErrorCode, EPSMLMSSetCutoffRatio, (EPS, PetscReal));
FUNCTION(PetscErrorCode, EPSMLMSSetModeLimits, (EPS, PetscInt, PetscInt));
FUNCTION(PetscErrorCode, EPSMLMSSetMemoryLimit, (EPS, PetscInt));
FUNCTION(PetscErrorCode, EPSMLMSSetThreads, (EPS, PetscInt));
FUNCTION(PetscErrorCode, EPSMLMSSetRecoveryRows, (EPS, IS));
FUNCTION(PetscErrorCode, ModalithEPSGetFailure, (EPS, const char **));
#endif

int main(void) {
  TEXT(KSPCGCG, "cgcg");
  TEXT(PCCGCG, "cgcg");
  TEXT(PCSYMSOR, "symsor");
  TEXT(MATPFEM, "pfem");
#ifdef MODALITH_HAVE_SLEPC
  TEXT(EPSMLMS, "mlms");
#endif
  return 0;
}
