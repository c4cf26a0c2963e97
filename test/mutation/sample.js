// A whole run takes hours on a small machine. With SAMPLE=5, one function in five is mutated, picked
// by a hash of its text.
import { createHash } from "node:crypto";

const oneIn = Number(process.env.SAMPLE ?? 1);

function shouldIgnore(path) {
  if (!path.isFunction() || path.getFunctionParent()) return undefined;
  const hash = createHash("sha1").update(path.toString()).digest().readUInt32BE();
  return hash % oneIn ? "Not in the sample" : undefined;
}

export const strykerPlugins = [{ kind: "Ignore", name: "sample", value: { shouldIgnore } }];
