#include "solving.h"

#define SMALL " -pc_cgcg_subdomain_size 4"

const TestVariant KSP_ONLY[]   = {{"ksp", AS_KSP}, {NULL, NULL}};
const TestVariant BOTH_TYPES[] = {{"ksp", AS_KSP}, {"pc", AS_PC}, {NULL, NULL}};
const TestVariant ALL_PATHS[]  = {{"ksp", AS_KSP},
                                  {"pc", AS_PC},
                                  {"ksp_small", AS_KSP SMALL},
                                  {"pc_small", AS_PC SMALL},
                                  {"projection", AS_KSP SMALL " -pc_cgcg_form projection"},
                                  {"paper", AS_KSP SMALL " -pc_cgcg_form paper"},
                                  {NULL, NULL}};

const Grid BLOCK = {.physics = SOLID_3D, .nx = 12, .ny = 4, .nz = 3};

Grid Beam(Physics physics)
{
  return (Grid){.physics = physics, .nx = 24, .ny = 4, .nz = 4};
}

void CheckCoarseSource(const Text *view, const char *source)
{
  char line[512];

  TextAfter(view, "coarse space:", line, sizeof line);
  CHECK(strstr(line, source), "the coarse space is \"%s\", not from the %s", line, source);
}
