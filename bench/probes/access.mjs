// Times one operation with one subject, over 16 singletons in turn, or over as few as it is told.
import { subjects } from "./subjects.mjs";
import { serveTimings } from "./timing.mjs";

const [operation, subject, distinct = 16] = process.argv.slice(2);
const { container, define, read, whenReady } = await subjects[subject]();
const names = Array.from({ length: 16 }, (_, i) => `service${i}`);
const make = () => ({ one: 1 });
const root = container();
const few = names.slice(0, Number(distinct)).map((name) => define(root, name, make));
const defined = names.map((_, i) => few[i % few.length]);
for (const each of defined) await read(each);
await whenReady?.();

const operations = {
  get(count) {
    let sum = 0;
    for (let i = 0; i < count; i++) sum += read(defined[i & 15]).one;
    return sum;
  },
  async await(count) {
    let sum = 0;
    for (let i = 0; i < count; i++) sum += (await read(defined[i & 15])).one;
    return sum;
  },
  define(count) {
    let sum = 0;
    for (let i = 0; i < count; i += 16) {
      const fresh = container();
      for (let j = 0; j < 16; j++) {
        // Kept, as a program would keep it, so that its allocation cannot be elided.
        defined[j] = define(fresh, names[j], make);
        sum += read(defined[j]).one;
      }
    }
    return sum;
  },
};

await serveTimings(operations[operation]);
