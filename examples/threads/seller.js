import { workerData } from "node:worker_threads";
import { tickets } from "./tickets.js";

const office = await tickets.get();
try {
  for (;;) await office.sell(workerData.name);
} catch (error) {
  if (error.code !== "SOLD_OUT") throw error;
}
// The connection is idle now, so the worker ends by itself.
