// example.c, and the CMakeLists.txt that builds it.

import type { Precision } from '../problem/types.js';

/** A file that maximises has its objective shown in its own sense, as `qpqc solve` does. */
export function printExample(precision: Precision, maximize: boolean): string {
  const format = precision === 'float64' ? '%.17g' : '%.9g';
  return `// Solves the problem that was exported. Build it with CMake, or by: cc -O2 example.c solver.c -lm -o example

#include <stdio.h>

#include "solver.h"

int main(void) {
  static solver_workspace workspace;
  static solver_values values;
  static solver_result result;

  // A loop would change the values here, and pass &result in the place of the first NULL for a warm start.
  values = solver_defaults;
  solver_status status = solver_solve(1, &values, NULL, &result, NULL, &workspace);

  printf("status: %s\\n", solver_status_name(status));
  printf("objective: ${format}\\n", ${maximize ? '0 - ' : ''}(double)result.objective);
  printf("x:");
  for (int j = 0; j < SOLVER_VARIABLES; j++) printf(" ${format}", (double)result.x[j]);
  printf("\\n");
  return status == SOLVER_SOLVED ? 0 : 1;
}
`;
}

const CMAKE_HEAD = '# From another project: add_subdirectory(this folder)';

/** Whether a CMakeLists.txt builds something, and was not printed here. */
export const isOtherProject = (lists: string): boolean =>
  !lists.includes(CMAKE_HEAD) && /^\s*(project|add_\w+)\s*\(/im.test(lists);

export const CMAKE_LISTS = `${CMAKE_HEAD}, and link to solver_library.
cmake_minimum_required(VERSION 3.10)
project(solver_project C)

add_library(solver_library solver.c)
set_target_properties(solver_library PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)
target_include_directories(solver_library PUBLIC \${CMAKE_CURRENT_SOURCE_DIR})
if(NOT MSVC)
  target_link_libraries(solver_library PUBLIC m)
endif()

if(CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR)
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release)
  endif()
  add_executable(example example.c)
  target_link_libraries(example solver_library)
endif()
`;
