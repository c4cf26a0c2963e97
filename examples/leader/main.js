// Starts a PostgreSQL server and three replicas, then takes the leader away twice.
// It needs PostgreSQL and the package pg. Run this file with node; in a clone, after `npm ci`.
import { spawn } from "node:child_process";
import { EventEmitter, once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { startPostgres } from "../../scripts/servers.mjs";

const server = await startPostgres();
const output = new EventEmitter();
const running = new Set();

process.on("exit", () => {
  for (const child of running) child.kill("SIGKILL");
});
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));

/** The next replica to print `text`. */
async function next(text) {
  const [replica] = await once(output, text, { signal: AbortSignal.timeout(30_000) });
  return replica;
}

function startReplica(name) {
  const child = spawn(process.execPath, [fileURLToPath(new URL("replica.js", import.meta.url))], {
    env: { ...process.env, REPLICA: name, DATABASE_URL: server.url },
    stdio: ["ignore", "pipe", "inherit"],
  });
  running.add(child);
  child.on("close", () => running.delete(child));
  createInterface(child.stdout).on("line", (line) => {
    console.log(`  ${line}`);
    output.emit(line.slice(`${name}: `.length), { name, child });
  });
}

console.log("Starting three replicas.");
for (const name of ["a", "b", "c"]) {
  startReplica(name);
  await next("is in the election");
}

for (const signal of ["SIGKILL", "SIGTERM"]) {
  const { name, child } = await next("sends the mail");
  console.log(`Sending ${signal} to ${name}.`);
  const sentAt = performance.now();
  child.kill(signal);
  const successor = await next("elected");
  console.log(`${successor.name} took over after ${Math.round(performance.now() - sentAt)} ms.`);
}

await next("sends the mail");
console.log("Shutting down.");
await Promise.all([...running].map((child) => child.kill("SIGTERM") && once(child, "close")));
await server.remove();
