/** Long enough for the optimising compiler, which works beside the program, to finish. */
const warmUpMs = 500;

/** Nanoseconds per operation of `run(count)`: the best of some batches, after they have warmed it. */
export async function timePerOperation(run, batchMs = 20, batches = 12) {
  const timed = async (count) => {
    const startedAt = performance.now();
    // Each operation adds 1, so work that was skipped or optimised away shows here.
    const sum = await run(count);
    const ms = performance.now() - startedAt;
    if (sum !== count) throw new Error(`Expected a sum of ${count}, but got ${sum}.`);
    return ms;
  };
  let count = 16;
  for (let warmedMs = 0; warmedMs < warmUpMs; ) {
    const ms = await timed(count);
    if (ms < batchMs) count *= 2;
    warmedMs += ms;
  }
  const times = [];
  for (let i = 0; i < batches; i++) times.push(await timed(count));
  return (Math.min(...times) * 1e6) / count;
}
