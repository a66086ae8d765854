/* Prints libCacheSim's exact LRU miss ratio at SIZE frames, having computed the curve up to LARGEST:
   lru_curve TRACE LARGEST SIZE. Its Python package does not offer the profiler. */
#include <stdio.h>
#include <stdlib.h>

#include "libCacheSim/profilerLRU.h"

int main(int argc, char **argv) {
  if (argc != 4) return 2;
  reader_t *reader = setup_reader(argv[1], ORACLE_GENERAL_TRACE, NULL);
  printf("%.17g\n", get_lru_obj_miss_ratio(reader, atol(argv[2]))[atol(argv[3])]);
  return 0;
}
