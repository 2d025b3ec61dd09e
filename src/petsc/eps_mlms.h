/* What the files of EPSMLMS share. */
#ifndef MODALITH_EPS_MLMS_H
#define MODALITH_EPS_MLMS_H

#include <slepc/private/epsimpl.h>

#include "modalith_slepc.h"
#include "shim.h"

/* The settings of an EPS that mlms overrides. */
typedef struct {
  PetscInt       ncv, mpd;
  PetscBool      purify;
  EPSProblemType problem_type;
} MdlEPSSettings;

typedef struct {
  mdl_settings *settings;
  PetscBool     has_max_frequency; /* as of the last set-up */
  IS            recovery_rows;
  char         *report; /* of the last solve */
  /* What is the user's, and goes back to the user: */
  MdlEPSSettings users, ours;
  PetscBool      has_imposed;
  PetscBool      default_st, default_ksp, default_pc; /* whether the type is SLEPc's choice, and not the user's */
  char          *bv_type;
  ST             other_st; /* the stand-in, or the user's while the stand-in has its place */
} EPS_MLMS;

/* Gives the EPS the settings that mlms needs; and gives it the user's back, with an empty BV. */
PetscErrorCode MdlMLMSImpose(EPS);
PetscErrorCode MdlMLMSRestore(EPS);

/* Before SLEPc gives the ST, its KSP and its PC their default types, notes which have none; and takes those types away
   again, so that the next solver chooses its own. */
PetscErrorCode MdlMLMSNoteDefaults(EPS);
PetscErrorCode MdlMLMSForgetDefaults(EPS);

/* Makes room for so many eigenvalues, and for so many vectors of `rows` local rows, in place of any that there were. */
PetscErrorCode MdlMLMSReserve(EPS, PetscInt values, PetscInt rows, PetscInt vectors);

/* After our set-up SLEPc calls STSetUp(), which may factor, and after our solve STPostSolve(), which may shift the
   user's matrix back. mlms uses no ST, so each of them ends with this: a stand-in takes that one call, and puts the
   user's ST back. */
PetscErrorCode MdlMLMSBypassST(EPS);

/* EPSMonitor(), with the stand-in in place: monitors transform the values back by the ST, and ours need none of that. */
PetscErrorCode MdlMLMSMonitor(EPS, PetscInt converged, PetscScalar real[], PetscScalar imaginary[], PetscReal errors[], PetscInt count);

#endif
