/* compare_solutions FILE REFERENCE TOLERANCE: succeeds if two vectors in PETSc's MATLAB format
   have the same length and agree to a relative tolerance in the 2-norm. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* Reads the next line that holds a number. Returns 0 at the end of the file. */
static int NextValue(FILE *file, double *value)
{
  char line[256];

  while (fgets(line, sizeof line, file))
    if (sscanf(line, "%lf", value) == 1) return 1;
  return 0;
}

int main(int argc, char **argv)
{
  FILE  *file      = argc == 4 ? fopen(argv[1], "r") : NULL;
  FILE  *reference = argc == 4 ? fopen(argv[2], "r") : NULL;
  double value, truth, error = 0, size = 0;

  if (!file || !reference) {
    fputs("usage: compare_solutions FILE REFERENCE TOLERANCE, with readable files\n", stderr);
    return 2;
  }
  while (NextValue(reference, &truth)) {
    if (!NextValue(file, &value)) {
      fprintf(stderr, "%s is shorter than %s\n", argv[1], argv[2]);
      return 1;
    }
    error += (value - truth) * (value - truth);
    size += truth * truth;
  }
  if (NextValue(file, &value)) {
    fprintf(stderr, "%s is longer than %s\n", argv[1], argv[2]);
    return 1;
  }
  printf("%s: relative error %g\n", argv[1], sqrt(error / size));
  return sqrt(error / size) <= atof(argv[3]) ? 0 : 1;
}
