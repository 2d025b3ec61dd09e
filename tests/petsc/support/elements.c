/* Every energy here is a weighted sum of squared strains, integrated by the 2-point Gauss rule. */
#include "elements.h"

#include <string.h>

enum { X, Y, Z, VALUE };          /* a derivative, or none */
enum { U, V, W, RX, RY, RZ };     /* the unknowns of a node */

/* factor * (a derivative of an unknown). A strain is the sum of up to three; the rest are zero. */
typedef struct {
  PetscReal factor;
  int       unknown, derivative;
} Term;

typedef struct {
  Element  *element;
  PetscReal shape[8][4]; /* by corner and derivative */
} GaussPoint;

static const PetscReal shear_modulus = 1 / (2 * (1 + POISSON_RATIO));

static void EvaluateShapes(PetscInt index, GaussPoint *point)
{
  for (PetscInt a = 0; a < point->element->corners; a++) {
    for (int derivative = X; derivative <= VALUE; derivative++) {
      PetscReal product = 1;

      for (int d = 0; d < point->element->dim; d++) {
        const PetscReal x = 0.5 + ((index >> d & 1) ? 0.5 : -0.5) / PetscSqrtReal(3.0);

        if (d == derivative) product *= (a >> d & 1) ? 1 : -1;
        else product *= (a >> d & 1) ? x : 1 - x;
      }
      point->shape[a][derivative] = product;
    }
  }
}

static void AddSquare(const GaussPoint *point, PetscReal weight, const Term strain[3],
                      PetscReal matrix[][MAX_ELEMENT_SIZE])
{
  const PetscInt corners = point->element->corners, bs = point->element->block_size;
  PetscReal      row[MAX_ELEMENT_SIZE] = {0};

  for (PetscInt a = 0; a < corners; a++)
    for (const Term *term = strain; term < strain + 3; term++)
      row[a * bs + term->unknown] += term->factor * point->shape[a][term->derivative];
  for (PetscInt i = 0; i < corners * bs; i++)
    for (PetscInt j = 0; j < corners * bs; j++)
      matrix[i][j] += weight / (PetscReal)corners * (row[i] * row[j]);
}

#define STRAIN(point, weight, ...)                                                                 \
  AddSquare(point, weight, (const Term[3]){__VA_ARGS__}, (point)->element->stiffness)

static void AddGradient(const GaussPoint *p)
{
  for (int d = 0; d < p->element->dim; d++) STRAIN(p, 1, {1, U, d});
}

/* scale * (lambda tr(e)^2 + 2 mu e:e) */
static void AddElasticity(const GaussPoint *p, PetscReal scale, PetscReal lambda)
{
  Term trace[3] = {{0, U, X}, {0, U, X}, {0, U, X}};

  for (int d = 0; d < p->element->dim; d++) {
    trace[d] = (Term){1, d, d};
    STRAIN(p, scale * 2 * shear_modulus, {1, d, d});
    for (int e = 0; e < d; e++) STRAIN(p, scale * shear_modulus, {1, d, e}, {1, e, d});
  }
  AddSquare(p, scale * lambda, trace, p->element->stiffness);
}

/* A fibre at height z moves by z (RY, -RX) in the plane. */
static void AddShell(const GaussPoint *p)
{
  const PetscReal t = SHELL_THICKNESS, inertia = t * t * t / 12, mu = shear_modulus;
  const PetscReal lambda = POISSON_RATIO / (1 - POISSON_RATIO * POISSON_RATIO);

  AddElasticity(p, t, lambda);
  STRAIN(p, inertia * lambda, {1, RY, X}, {-1, RX, Y});
  STRAIN(p, inertia * 2 * mu, {1, RY, X});
  STRAIN(p, inertia * 2 * mu, {-1, RX, Y});
  STRAIN(p, inertia * mu, {1, RY, Y}, {-1, RX, X});
  STRAIN(p, t * mu * 5 / 6, {1, W, X}, {1, RY, VALUE});
  STRAIN(p, t * mu * 5 / 6, {1, W, Y}, {-1, RX, VALUE});
  if (p->element->block_size == 6)
    STRAIN(p, t * mu / 10, {1, RZ, VALUE}, {-0.5, V, X}, {0.5, U, Y});
}

static void AddMass(const GaussPoint *p, PetscBool shell)
{
  const PetscReal t = SHELL_THICKNESS;

  for (int c = 0; c < p->element->block_size; c++) {
    const PetscReal density = !shell ? 1 : c < RX ? t : t * t * t / 12;

    AddSquare(p, density, (const Term[3]){{1, c, VALUE}}, p->element->mass);
  }
}

void ElementCompute(Physics physics, Element *element)
{
  static const PetscInt block_size[] = {[SCALAR_2D] = 1, [SCALAR_3D] = 1, [SOLID_2D] = 2,
                                        [SOLID_3D] = 3,  [SHELL_5] = 5,   [SHELL_6] = 6};
  const PetscBool       shell        = physics == SHELL_5 || physics == SHELL_6;
  const PetscReal       lambda = 2 * shear_modulus * POISSON_RATIO / (1 - 2 * POISSON_RATIO);
  GaussPoint            point  = {.element = element};

  memset(element, 0, sizeof *element);
  element->dim        = physics == SCALAR_3D || physics == SOLID_3D ? 3 : 2;
  element->block_size = block_size[physics];
  element->corners    = 1 << element->dim;
  for (PetscInt index = 0; index < element->corners; index++) {
    EvaluateShapes(index, &point);
    if (shell) AddShell(&point);
    else if (element->block_size == 1) AddGradient(&point);
    else AddElasticity(&point, 1, lambda);
    AddMass(&point, shell);
  }
}
