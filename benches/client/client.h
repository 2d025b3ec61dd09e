#pragma once

#include <petscksp.h>

/* model.c: reads FOLDER/NAME.bin, in blocks of bs unknowns. */
PetscErrorCode LoadVec(const char *folder, const char *name, PetscInt bs, Vec *v);
PetscErrorCode LoadMat(const char *folder, const char *name, PetscInt bs, Mat *A);
PetscErrorCode AttachRigidMotions(Mat K, Vec xyz, PetscInt bs);

/* measure.c: the time once all ranks have arrived, and the sum of their peak resident sizes. */
double Now(void);
double PeakMegabytes(void);

/* statics.c: a solver from the options, and the end of the line of results. */
PetscErrorCode SetUpSolver(Mat K, Vec coordinates, KSP *ksp);
PetscErrorCode ReportSolution(KSP ksp, Vec b, Vec u);

/* statics.c, repeated.c and modes.c: each solves, checks, and prints a line of key=value pairs. */
PetscErrorCode Statics(Mat K, Vec b, Vec coordinates);
PetscErrorCode RepeatedStatics(Mat K, Vec b, Vec coordinates, double duration);
PetscErrorCode Modes(Mat K, Mat M);
