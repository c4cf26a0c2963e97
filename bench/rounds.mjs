import { execFileSync, fork } from "node:child_process";

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** Within a round, so that a change in the machine's load falls on both sides. */
export const medianRatio = (values, bases) => median(values.map((value, i) => value / bases[i]));

/** Runs `file` with each list of arguments in turn, in a new process each time, round after round. */
export function coldRounds(file, argumentLists, { rounds, flags = [] }) {
  const results = argumentLists.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, args] of argumentLists.entries()) {
      results[index].push(JSON.parse(execFileSync(process.execPath, [...flags, file, ...args])));
    }
  }
  return results;
}

function answerOf(child) {
  return new Promise((resolve, reject) => {
    const fail = () => reject(new Error(`The probe ended early: ${child.spawnargs.join(" ")}`));
    child.once("exit", fail).once("message", (message) => {
      child.off("exit", fail);
      resolve(message);
    });
  });
}

/**
 * Keeps a warm process for each list of arguments, and has them time one short batch each in turn,
 * round after round. A shared machine changes speed from one second to the next. Each list gets
 * several `processes`, since no two are compiled quite alike.
 */
export async function warmRounds(file, argumentLists, { processes, rounds }) {
  const results = argumentLists.map(() => []);
  for (let generation = 0; generation < processes; generation++) {
    const children = [];
    for (const args of argumentLists) {
      children.push(fork(file, args));
      await answerOf(children.at(-1));
    }
    for (let round = 0; round < rounds; round++) {
      for (const [index, child] of children.entries()) {
        child.send("batch");
        results[index].push(await answerOf(child));
      }
    }
    for (const child of children) child.disconnect();
  }
  return results;
}
