import { createRequire } from "node:module";
import { tour } from "./tour.js";

const require = createRequire(import.meta.url);
const exported = {};
for (const entry of [
  "",
  "/testing",
  "/node",
  "/threads",
  "/postgres",
  "/web",
  "/election",
  "/mini",
]) {
  const name = `policy-singleton${entry}`;
  exported[name] = [await import(name), require(name)].map((each) => Object.keys(each).sort());
}
console.log(JSON.stringify({ exported, tour: await tour() }));
