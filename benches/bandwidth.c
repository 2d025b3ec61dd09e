/* Measures how fast all ranks together read main memory, and prints read_gb_s=<10⁹ bytes a second>. */
#include <mpi.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

/* Each rank reads 512 MiB, far more than its caches hold. */
enum { WORDS = 1 << 26, PASSES = 8 };

/* Reads four streams at once, as a sparse kernel does: one alone leaves a core's prefetchers partly idle. */
static uint64_t Sum(const uint64_t *words)
{
  const size_t n   = WORDS / 4;
  uint64_t     sum = 0;

  for (size_t i = 0; i < n; i++) sum += words[i] + words[n + i] + words[2 * n + i] + words[3 * n + i];
  return sum;
}

static void Require(int condition, const char *complaint)
{
  if (condition) return;
  fprintf(stderr, "bandwidth: %s\n", complaint);
  MPI_Abort(MPI_COMM_WORLD, 1);
}

int main(int argc, char **argv)
{
  int    rank, ranks;
  double best = 0;

  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);

  uint64_t *words = malloc(WORDS * sizeof *words);
  Require(words != NULL, "out of memory");
  for (size_t i = 0; i < WORDS; i++) words[i] = 1;

  for (uint64_t pass = 0; pass < PASSES; pass++) {
    /* A change before each pass and a use after it keep the compiler from skipping any. */
    words[pass]++;
    MPI_Barrier(MPI_COMM_WORLD);
    const double start = MPI_Wtime();
    Require(Sum(words) == WORDS + pass + 1, "wrong sum");
    MPI_Barrier(MPI_COMM_WORLD);
    const double rate = (double)ranks * WORDS * sizeof *words / (MPI_Wtime() - start);
    if (rate > best) best = rate;
  }
  if (rank == 0) printf("read_gb_s=%.1f\n", best / 1e9);

  free(words);
  MPI_Finalize();
  return 0;
}
