/* compare_laplacian FILE COUNT SCALE N [M]: succeeds if a file in SLEPc's MATLAB format holds the
   COUNT lowest eigenvalues of SCALE times the Dirichlet Laplacian on N, or N by M, points. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static double LineEigenvalue(int j, int points)
{
  return 2 - 2 * cos((j + 1) * acos(-1) / (points + 1));
}

static int Ascending(const void *a, const void *b)
{
  const double x = *(const double *)a, y = *(const double *)b;

  return (x > y) - (x < y);
}

int main(int argc, char **argv)
{
  FILE *file = argc == 5 || argc == 6 ? fopen(argv[1], "r") : NULL;

  if (!file) {
    fputs("usage: compare_laplacian FILE COUNT SCALE N [M], with a readable file\n", stderr);
    return 2;
  }
  const int count = atoi(argv[2]), n = atoi(argv[4]), m = argc == 6 ? atoi(argv[5]) : 1;
  double    truth[n * m], value;
  char      line[256];
  int       found = 0, wrong = 0;

  for (int k = 0; k < n * m; k++)
    truth[k] = atof(argv[3]) * (LineEigenvalue(k % n, n) + (argc == 6) * LineEigenvalue(k / n, m));
  qsort(truth, (size_t)(n * m), sizeof *truth, Ascending);
  while (found < n * m && fgets(line, sizeof line, file)) {
    if (sscanf(line, "%lf", &value) != 1) continue;
    printf("%.12e, truly %.12e\n", value, truth[found]);
    wrong += !(fabs(value / truth[found++] - 1) <= 1e-9);
  }
  printf("%d values of %d, %d of them wrong\n", found, count, wrong);
  return found == count && !wrong ? 0 : 1;
}
