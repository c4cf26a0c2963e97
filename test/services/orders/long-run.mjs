// The full soak of examples/orders. Usage: npm run test:soak:orders -- [--stops N] [--rotations N] [--seed N]
import { randomInt } from "node:crypto";
import { parseArgs } from "node:util";
import { soak } from "./soak.js";

const defaults = { stops: 100, rotations: 20, seed: randomInt(2 ** 31) };
const { values } = parseArgs({
  options: Object.fromEntries(Object.keys(defaults).map((name) => [name, { type: "string" }])),
});
const options = { ...defaults };
for (const [name, text] of Object.entries(values)) {
  const least = name === "stops" ? 1 : 0;
  options[name] = Number(text);
  if (!Number.isInteger(options[name]) || options[name] < least) {
    throw new Error(`--${name} must be a whole number from ${least}, but is "${text}".`);
  }
}

console.log(options);
const result = await soak(options);
console.dir(result, { depth: 5 });
if (Object.values(result.lost).some(Boolean)) process.exitCode = 1;
