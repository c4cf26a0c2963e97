/** Long enough for the optimising compiler, which works beside the program, to finish. */
const warmUpMs = 500;
const batchMs = 10;

/**
 * Warms `run(count)` and tells the parent process. From then on it answers each message with the
 * nanoseconds per operation of one batch.
 */
export async function serveTimings(run) {
  const timed = async (count) => {
    // As in a request's handler. Straight in a callback, a lookup of the async context costs more.
    await undefined;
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
    if (ms < batchMs / 2) count *= 2;
    warmedMs += ms;
  }
  process.on("message", async () => process.send(((await timed(count)) * 1e6) / count));
  process.on("disconnect", () => process.exit());
  process.send("ready");
}
