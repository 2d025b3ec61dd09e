#include "members.h"

static const PetscReal mu     = 1 / (2 * (1 + POISSON_RATIO));
static const PetscReal lambda = POISSON_RATIO / ((1 + POISSON_RATIO) * (1 - 2 * POISSON_RATIO));

/* The gradients of the shape functions at a Gauss point. Returns the point's volume. */
static PetscReal Gradients(int dim, Point corners[], int point, Point gradient[])
{
  Point     local[8] = {{0}}, J[3] = {{0}, {0}, {0, 0, dim == 2}}, cofactor[3];
  PetscReal determinant = 0;

  for (int a = 0; a < 1 << dim; a++) {
    for (int d = 0; d < dim; d++) {
      local[a][d] = (a >> d & 1) ? 1 : -1;
      for (int e = 0; e < dim; e++)
        if (e != d) local[a][d] *= 0.5 + (((a ^ point) >> e & 1) ? -0.5 : 0.5) / PetscSqrtReal(3.0);
      for (int x = 0; x < dim; x++) J[d][x] += local[a][d] * corners[a][x];
    }
  }
  for (int d = 0; d < 3; d++)
    for (int x = 0; x < 3; x++)
      cofactor[d][x] = J[(d + 1) % 3][(x + 1) % 3] * J[(d + 2) % 3][(x + 2) % 3] -
                       J[(d + 1) % 3][(x + 2) % 3] * J[(d + 2) % 3][(x + 1) % 3];
  for (int x = 0; x < 3; x++) determinant += J[0][x] * cofactor[0][x];
  for (int a = 0; a < 1 << dim; a++) {
    for (int x = 0; x < dim; x++) {
      gradient[a][x] = 0;
      for (int d = 0; d < dim; d++) gradient[a][x] += cofactor[d][x] * local[a][d] / determinant;
    }
  }
  return PetscAbsReal(determinant) / (1 << dim);
}

void AddSolidStiffness(int dim, Point corners[], Stiffness k)
{
  for (int point = 0; point < 1 << dim; point++) {
    Point           g[8];
    const PetscReal volume = Gradients(dim, corners, point, g);

    for (int row = 0; row < dim << dim; row++) {
      for (int column = 0; column < dim << dim; column++) {
        const int a = row / dim, i = row % dim, b = column / dim, j = column % dim;

        k[row][column] += volume * (lambda * g[a][i] * g[b][j] + mu * g[a][j] * g[b][i]);
        for (int x = 0; x < dim && i == j; x++) k[row][column] += volume * mu * g[a][x] * g[b][x];
      }
    }
  }
}

static void AddSquare(PetscReal weight, const PetscReal strain[12], Stiffness k)
{
  for (int i = 0; i < 12; i++)
    for (int j = 0; j < 12; j++) k[i][j] += weight * (strain[i] * strain[j]);
}

/* With e along the beam, P = I - e e^T, and d the change from end to end, twice the energy is
   EA/L (e.du)^2 + GJ/L (e.dt)^2 + EI/L |P dt|^2 + 12 EI/L^3 |P du - L mean(t) x e|^2. */
void AddBeamStiffness(Point ends[], Stiffness k)
{
  const PetscReal area = 1, inertia = 0.01;
  Point           e;
  PetscReal       L = 0, stretch[12] = {0}, twist[12] = {0};

  for (int i = 0; i < 3; i++) L += PetscSqr(ends[1][i] - ends[0][i]);
  L = PetscSqrtReal(L);
  for (int i = 0; i < 3; i++) {
    e[i]       = (ends[1][i] - ends[0][i]) / L;
    stretch[i] = twist[3 + i] = -e[i];
    stretch[6 + i] = twist[9 + i] = e[i];
  }
  AddSquare(area / L, stretch, k);
  AddSquare(2 * mu * inertia / L, twist, k);
  for (int i = 0; i < 3; i++) {
    const int next = (i + 1) % 3, last = (i + 2) % 3;
    PetscReal bend[12] = {0}, sway[12] = {0};

    for (int j = 0; j < 3; j++) {
      sway[6 + j] = bend[9 + j] = (i == j) - e[i] * e[j];
      sway[j] = bend[3 + j] = -sway[6 + j];
    }
    sway[3 + next] = sway[9 + next] = -L / 2 * e[last];
    sway[3 + last] = sway[9 + last] = L / 2 * e[next];
    AddSquare(inertia / L, bend, k);
    AddSquare(12 * inertia / (L * L * L), sway, k);
  }
}
