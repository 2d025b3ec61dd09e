/* What the tests of -ksp_type cgcg and -pc_type cgcg share. */
#pragma once

#include "solves.h"

#define AS_KSP "-ksp_type cgcg"
#define AS_PC "-ksp_type cg -pc_type cgcg"

/* The KSP type; it and the PC type under PETSc's CG; and those two with default options, with
   subdomains so small that even a short chain has several, and in the other two forms. */
extern const TestVariant KSP_ONLY[], BOTH_TYPES[], ALL_PATHS[];

/* A clamped block of 432 unknowns. */
extern const Grid BLOCK;

/* 24 planes of 4 by 4 nodes, or 24 lines of 4. On 1, 2 or 3 ranks, each owns a multiple of 4. */
Grid Beam(Physics physics);

/* Checks that the view's line `coarse space:` holds `source`. */
void CheckCoarseSource(const Text *view, const char *source);
