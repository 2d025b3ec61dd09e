#include "beam.h"

/* A tube of 100 by 5 mm. */
static const PetscReal YOUNG = 210e3, SHEAR = 81e3, AREA = 1492, INERTIA = 1.688e6;

static void AddSquare(PetscReal weight, const PetscReal strain[12], PetscScalar k[12][12])
{
  for (int i = 0; i < 12; i++)
    for (int j = 0; j < 12; j++) k[i][j] += weight * (strain[i] * strain[j]);
}

/* With e along the beam, P = I - e e^T, and d the change from end to end, twice the energy is
   EA/L (e.du)^2 + GJ/L (e.dt)^2 + EI/L |P dt|^2 + 12 EI/L^3 |P du - L mean(t) x e|^2. */
void BeamStiffness(const PetscReal from[3], const PetscReal to[3], PetscScalar k[12][12])
{
  const PetscReal L = PetscSqrtReal(PetscSqr(to[0] - from[0]) + PetscSqr(to[1] - from[1]) + PetscSqr(to[2] - from[2]));
  PetscReal       e[3], stretch[12] = {0}, twist[12] = {0};

  for (int i = 0; i < 144; i++) k[i / 12][i % 12] = 0;
  for (int i = 0; i < 3; i++) {
    e[i]       = (to[i] - from[i]) / L;
    stretch[i] = twist[3 + i] = -e[i];
    stretch[6 + i] = twist[9 + i] = e[i];
  }
  AddSquare(YOUNG * AREA / L, stretch, k);
  AddSquare(SHEAR * 2 * INERTIA / L, twist, k);
  for (int i = 0; i < 3; i++) {
    const int next = (i + 1) % 3, last = (i + 2) % 3;
    PetscReal bend[12] = {0}, sway[12] = {0};

    for (int j = 0; j < 3; j++) {
      sway[6 + j] = bend[9 + j] = (i == j) - e[i] * e[j];
      sway[j] = bend[3 + j] = -sway[6 + j];
    }
    sway[3 + next] = sway[9 + next] = -L / 2 * e[last];
    sway[3 + last] = sway[9 + last] = L / 2 * e[next];
    AddSquare(YOUNG * INERTIA / L, bend, k);
    AddSquare(12 * YOUNG * INERTIA / (L * L * L), sway, k);
  }
}
