// node file-racer.js FOLDER: takes and releases terms without end, and prints each token.
// With a STEP and a SIGNAL it does so once, and sends itself the signal before that call of fs.
import { writeSync } from "node:fs";
import fs from "node:fs/promises";
import { fileStore } from "policy-singleton/election";

const [folder, step, signal] = process.argv.slice(2);
let calls = 0;
for (const method of ["readdir", "mkdir", "writeFile", "rename", "rm"]) {
  const real = fs[method];
  fs[method] = (...args) => {
    if (++calls === Number(step)) {
      writeSync(1, "halted\n");
      process.kill(process.pid, signal);
    }
    return real(...args);
  };
}

const store = fileStore(folder);
const end = Date.now() + 30_000;
let terms = 0;
do {
  const holder = `${process.pid}-${terms++}`;
  const token = await store.claim("job", holder, 100);
  if (token) writeSync(1, `${token}\n`);
  await store.release("job", holder);
} while (!step && Date.now() < end);
