/** The rounds and seed of a property test. FUZZ_RUNS gives the longer mode, with a fresh seed unless FUZZ_SEED names one. */
export function fuzzRuns(quick) {
  const { FUZZ_RUNS, FUZZ_SEED } = process.env;
  return { numRuns: Number(FUZZ_RUNS ?? quick), seed: Number(FUZZ_SEED ?? (FUZZ_RUNS ? Date.now() % 2 ** 31 : 1)) };
}
