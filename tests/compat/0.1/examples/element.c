#include "element.h"
#include "mesh.h"

#define YOUNG   210e3
#define POISSON 0.3
#define DENSITY 7.85e-9
#define LAME    (YOUNG * POISSON / ((1 + POISSON) * (1 - 2 * POISSON)))
#define SHEAR   (YOUNG / (2 * (1 + POISSON)))

/* g[a][i] = ∂N_a/∂x_i at a point of the unit cube. */
static void ShapeGradients(PetscReal side, const PetscReal point[3], PetscReal g[8][3])
{
  for (int a = 0; a < 8; a++) {
    PetscReal hat[3];

    for (int i = 0; i < 3; i++) hat[i] = CORNER[a][i] ? point[i] : 1 - point[i];
    for (int i = 0; i < 3; i++) g[a][i] = (CORNER[a][i] ? 1 : -1) / side * hat[(i + 1) % 3] * hat[(i + 2) % 3];
  }
}

/* k[ai][bj] = ∫ λ g_ai g_bj + μ g_aj g_bi + μ δ_ij g_a·g_b, by the Gauss rule with a point towards each corner. */
void ElementStiffness(PetscReal side, PetscScalar k[24][24])
{
  const PetscReal weight = side * side * side / 8;

  memset(k, 0, 24 * sizeof *k);
  for (int q = 0; q < 8; q++) {
    PetscReal point[3], g[8][3];

    for (int i = 0; i < 3; i++) point[i] = 0.5 + (CORNER[q][i] - 0.5) / PetscSqrtReal(3);
    ShapeGradients(side, point, g);
    for (int row = 0; row < 24; row++) {
      for (int column = 0; column < 24; column++) {
        const int        i = row % 3, j = column % 3;
        const PetscReal *ga = g[row / 3], *gb = g[column / 3];
        const PetscReal  dot = ga[0] * gb[0] + ga[1] * gb[1] + ga[2] * gb[2];

        k[row][column] += weight * (LAME * (ga[i] * gb[j]) + SHEAR * (ga[j] * gb[i] + (i == j) * dot));
      }
    }
  }
}

/* √(3/2 s:s), where the deviatoric stress s is 2μ times the deviatoric strain. */
PetscReal ElementVonMises(PetscReal side, const PetscScalar u[24])
{
  const PetscReal centre[3] = {0.5, 0.5, 0.5};
  PetscReal       g[8][3], strain[3][3] = {{0}}, square = 0;

  ShapeGradients(side, centre, g);
  for (int a = 0; a < 8; a++)
    for (int i = 0; i < 3; i++)
      for (int j = 0; j < 3; j++) strain[i][j] += (u[3 * a + i] * g[a][j] + u[3 * a + j] * g[a][i]) / 2;

  const PetscReal mean = (strain[0][0] + strain[1][1] + strain[2][2]) / 3;
  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 3; j++) square += PetscSqr(2 * SHEAR * (strain[i][j] - (i == j) * mean));
  return PetscSqrtReal(1.5 * square);
}

/* m[ai][bi] = ∫ ρ N_a N_b, a product over the axes of side/3 where the corners agree and side/6 where they differ. */
void ElementMass(PetscReal side, PetscScalar m[24][24])
{
  memset(m, 0, 24 * sizeof *m);
  for (int a = 0; a < 8; a++) {
    for (int b = 0; b < 8; b++) {
      PetscReal mass = DENSITY;

      for (int i = 0; i < 3; i++) mass *= side / (CORNER[a][i] == CORNER[b][i] ? 3 : 6);
      for (int i = 0; i < 3; i++) m[3 * a + i][3 * b + i] = mass;
    }
  }
}
