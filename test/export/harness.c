// Reads a count, that many values, and that many slopes. Writes the results of a cold batch, of a warm one, of one
// that started from the neighbours' results and of single calls, and then the gradients.
// Every array has its exact size, and the workspace is misaligned and full of garbage, for the sanitizers to see.

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "solver.h"

int main(void) {
  int count;
  if (fread(&count, sizeof count, 1, stdin) != 1) return 2;
  size_t n = (size_t)count;
  solver_values *values = malloc(n * sizeof *values), *gradients = malloc(n * sizeof *gradients);
  solver_result *slopes = malloc(n * sizeof *slopes), *results = malloc(n * sizeof *results);
  char *room = malloc(sizeof(solver_workspace) + sizeof(solver_real));
  solver_workspace *workspace = (solver_workspace *)(room + sizeof(solver_real));
  memset(workspace, 0xff, sizeof *workspace);
  memset(results, 0xff, n * sizeof *results);
  memset(gradients, 0xff, n * sizeof *gradients);
  if (fread(values, sizeof *values, n, stdin) != n || fread(slopes, sizeof *slopes, n, stdin) != n) return 2;

  solver_solve(0, values, NULL, results, NULL, workspace);
  solver_solve(n, values, NULL, results, NULL, workspace);
  fwrite(results, sizeof *results, n, stdout);
#ifndef SOLVER_NO_GRADIENTS
  solver_gradients(n, values, results, slopes, gradients, NULL, workspace);
#endif
  solver_solve(n, values, results, results, NULL, workspace);
  fwrite(results, sizeof *results, n, stdout);
  solver_result *moved = malloc(n * sizeof *moved);
  memset(moved, 0xff, n * sizeof *moved);
  solver_solve(1, values, results + n - 1, moved, NULL, workspace);
  solver_solve(n - 1, values + 1, results, moved + 1, NULL, workspace);
  solver_solve(n, values, moved, moved, NULL, workspace);
  fwrite(moved, sizeof *moved, n, stdout);
  free(moved);
  for (size_t i = 0; i < n; i++) solver_solve(1, values + i, NULL, results + i, NULL, workspace);
  fwrite(results, sizeof *results, n, stdout);
  fwrite(gradients, sizeof *gradients, n, stdout);
  free(values), free(gradients), free(slopes), free(results), free(room);
  return 0;
}
