#include "readers.h"

#include "triplets.h"

#include <stdlib.h>
#include <string.h>

#define REQUIRE(condition, ...)                                                                    \
  PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED, __VA_ARGS__)

enum { LINE_SIZE = 1100 };

static PetscErrorCode ReadLine(FILE *file, char line[LINE_SIZE])
{
  PetscFunctionBeginUser;
  REQUIRE(fgets(line, LINE_SIZE, file), "The matrix file ends early");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the file's 1-based indices. */
static PetscErrorCode AddEntry(Triplets *list, PetscBool mirror, long n, long i, long j,
                               double value)
{
  PetscFunctionBeginUser;
  REQUIRE(i >= 1 && i <= n && j >= 1 && j <= n, "Entry (%ld, %ld) is outside the matrix", i, j);
  PetscCall(TripletsAdd(list, (PetscInt)i - 1, (PetscInt)j - 1, value));
  if (mirror && i != j) PetscCall(TripletsAdd(list, (PetscInt)j - 1, (PetscInt)i - 1, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadMatrixMarket(FILE *file, long *n, Triplets *list)
{
  char      line[LINE_SIZE], symmetry[32];
  long      columns, count;
  PetscBool mirror;

  PetscFunctionBeginUser;
  PetscCall(ReadLine(file, line));
  REQUIRE(sscanf(line, "%%%%MatrixMarket matrix coordinate %*s %31s", symmetry) == 1,
          "Not a Matrix Market coordinate banner: %s", line);
  mirror = !strcmp(symmetry, "symmetric");
  REQUIRE(mirror || !strcmp(symmetry, "general"), "Cannot read a %s matrix", symmetry);
  while (line[0] == '%') PetscCall(ReadLine(file, line));
  REQUIRE(sscanf(line, "%ld %ld %ld", n, &columns, &count) == 3 && *n == columns,
          "Not the sizes of a square matrix: %s", line);
  for (long k = 0; k < count; k++) {
    long   i, j;
    double value;

    REQUIRE(fscanf(file, "%ld %ld %lf", &i, &j, &value) == 3, "Cannot read entry %ld", k + 1);
    PetscCall(AddEntry(list, mirror, *n, i, j, value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads `count` numbers in a Fortran format such as (16I5) or (4E20.12), whose fields may touch. */
static PetscErrorCode ReadFields(FILE *file, const char *format, long count, double numbers[])
{
  char line[LINE_SIZE], field[64];
  int  per_line, width;

  PetscFunctionBeginUser;
  REQUIRE(sscanf(format, "(%d%*[IEF]%d", &per_line, &width) == 2 && per_line > 0 && width > 0,
          "Cannot read the Fortran format %s", format);
  for (long k = 0; k < count; k++) {
    const size_t start = (size_t)(k % per_line * width);

    if (start == 0) PetscCall(ReadLine(file, line));
    REQUIRE(start < strlen(line), "Too few fields in: %s", line);
    snprintf(field, sizeof field, "%.*s", width, line + start);
    REQUIRE(sscanf(field, "%lf", &numbers[k]) == 1, "Not a number: %s", field);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadHarwellBoeing(FILE *file, long *n, Triplets *list)
{
  char    line[LINE_SIZE], formats[3][32];
  long    count, load_lines = 0;
  double *starts, *rows, *values;

  PetscFunctionBeginUser;
  PetscCall(ReadLine(file, line)); /* the title */
  PetscCall(ReadLine(file, line));
  REQUIRE(sscanf(line, "%*d %*d %*d %*d %ld", &load_lines) < 1 || load_lines == 0,
          "Cannot read a file with right-hand sides");
  PetscCall(ReadLine(file, line));
  REQUIRE(sscanf(line, "RSA %ld %*d %ld", n, &count) == 2, "Not an RSA matrix: %s", line);
  PetscCall(ReadLine(file, line));
  REQUIRE(sscanf(line, "%31s %31s %31s", formats[0], formats[1], formats[2]) == 3,
          "Not three formats: %s", line);

  PetscCall(PetscMalloc3(*n + 1, &starts, count, &rows, count, &values));
  PetscCall(ReadFields(file, formats[0], *n + 1, starts));
  PetscCall(ReadFields(file, formats[1], count, rows));
  PetscCall(ReadFields(file, formats[2], count, values));
  for (long k = 0, column = 1; k < count; k++) {
    while (column <= *n && (long)starts[column] <= k + 1) column++;
    PetscCall(AddEntry(list, PETSC_TRUE, *n, (long)rows[k], column, values[k]));
  }
  PetscCall(PetscFree3(starts, rows, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool HavePublicData(void)
{
  const char *directory = getenv("MODALITH_DATA");

  return directory && *directory;
}

PetscErrorCode ReadPublicMatrix(MPI_Comm comm, const char *name, Mat *A)
{
  char      path[PETSC_MAX_PATH_LEN];
  PetscBool compressed;
  FILE     *file;
  Triplets  list = {0};
  long      n    = 0;

  PetscFunctionBeginUser;
  PetscCheck(HavePublicData(), comm, PETSC_ERR_FILE_OPEN, NO_PUBLIC_DATA);
  PetscCall(PetscStrendswith(name, ".gz", &compressed));
  if (compressed) {
    /* The shell expands the directory, so it may hold any character. */
    PetscCall(PetscSNPrintf(path, sizeof path, "gzip -dc < \"$MODALITH_DATA/matrices/%s\"", name));
    file = popen(path, "r");
  } else {
    PetscCall(PetscSNPrintf(path, sizeof path, "%s/matrices/%s", getenv("MODALITH_DATA"), name));
    file = fopen(path, "r");
  }
  PetscCheck(file, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "Cannot open %s", path);
  if (strstr(name, ".rsa")) PetscCall(ReadHarwellBoeing(file, &n, &list));
  else PetscCall(ReadMatrixMarket(file, &n, &list));
  REQUIRE((compressed ? pclose(file) : fclose(file)) == 0, "Cannot read %s", name);
  PetscCall(TripletsToMat(&list, comm, PETSC_DECIDE, (PetscInt)n, 1, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
