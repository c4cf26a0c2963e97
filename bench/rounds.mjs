import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";

const roundCount = Number(process.env.BENCH_ROUNDS ?? 9);

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** Runs a probe with each list of arguments in turn, in a new process each time, round after round. */
export function rounds(probe, argumentLists) {
  const file = fileURLToPath(new URL(`probes/${probe}.mjs`, import.meta.url));
  const results = argumentLists.map(() => []);
  for (let round = 0; round < roundCount; round++) {
    for (const [index, args] of argumentLists.entries()) {
      results[index].push(
        JSON.parse(execFileSync(process.execPath, ["--expose-gc", file, ...args])),
      );
    }
  }
  return results;
}
