// Four workers sell from one ticket office, and no seat is sold twice.
// Run this file with node; in a clone, after `npm ci`.
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { shutdown } from "policy-singleton";
import { tickets } from "./tickets.js";

const sellers = ["north", "east", "south", "west"].map(
  (name) => new Worker(new URL("./seller.js", import.meta.url), { workerData: { name } }),
);
await Promise.all(sellers.map((worker) => once(worker, "exit")));

const sales = await (await tickets.get()).sales();
for (const [name, count] of sales) console.log(`${name} sold ${count}`);
console.log(`sold ${[...sales.values()].reduce((sum, count) => sum + count)} of 1000 seats`);
await shutdown();
