/* Time and memory, over all ranks. */
#include "client.h"
#include <sys/resource.h>

double Now(void)
{
  MPI_Barrier(PETSC_COMM_WORLD);
  return MPI_Wtime();
}

double PeakMegabytes(void)
{
  struct rusage usage;
  double        mine, all;

  getrusage(RUSAGE_SELF, &usage);
  mine = usage.ru_maxrss / 1024.0;
  MPI_Allreduce(&mine, &all, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD);
  return all;
}
