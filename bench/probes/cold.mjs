// Prints the milliseconds that a new process takes to import one subject, and to make its first uses.
import { subjects } from "./subjects.mjs";

const [subject, count] = process.argv.slice(2);
const names = Array.from({ length: Number(count) }, (_, i) => `service${i}`);
const make = () => ({ one: 1 });
// Not `performance`: Node loads that on first use, and a subject that uses it must pay for it.
const now = () => Number(process.hrtime.bigint()) / 1e6;

const startedAt = now();
const { container, define, read } = await subjects[subject]();
const importedAt = now();
const root = container();
const defined = [];
let sum = 0;
for (const name of names) {
  defined.push(define(root, name, make));
  sum += read(defined.at(-1)).one;
}
const endedAt = now();

if (sum !== defined.length) throw new Error(`Expected a sum of ${count}, but got ${sum}.`);
console.log(
  JSON.stringify({
    importing: importedAt - startedAt,
    using: endedAt - importedAt,
    total: endedAt - startedAt,
  }),
);
