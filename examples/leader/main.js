// Starts three replicas, then takes the leader away twice. Run this file with node; in a clone, after
// `npm ci`. They agree through files, or add a postgres:// or redis:// URL, which needs pg or ioredis.
import { spawn } from "node:child_process";
import { EventEmitter, once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

const url = process.argv[2];
if (url !== undefined && !/^(postgres|postgresql|redis|rediss):\/\//.test(url)) {
  console.error("Give a postgres:// or a redis:// URL, or nothing to use files.");
  process.exit(1);
}
const store = url ?? mkdtempSync(join(tmpdir(), "leader-"));
const output = new EventEmitter();
const running = new Set();

process.on("exit", () => {
  for (const child of running) child.kill("SIGKILL");
  if (!url) rmSync(store, { recursive: true, force: true, maxRetries: 10 });
});
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));

/** The next replica to print `text`. */
async function next(text) {
  const [replica] = await once(output, text, { signal: AbortSignal.timeout(30_000) });
  return replica;
}

function startReplica(name) {
  const child = spawn(process.execPath, [fileURLToPath(new URL("replica.js", import.meta.url))], {
    env: { ...process.env, REPLICA: name, STORE: store },
    stdio: ["ignore", "pipe", "inherit"],
  });
  running.add(child);
  child.on("close", () => {
    running.delete(child);
    // It could not start, and has said why.
    if (!child.killed) process.exit(1);
  });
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
