import { spawnSync } from "node:child_process";
import { delimiter } from "node:path";

/** The `{ path, version }` of each Node that `TEST_NODES` names. The names are separated as in `PATH`. */
export function namedNodes() {
  const names = (process.env.TEST_NODES ?? "").split(delimiter).filter(Boolean);
  return names.map((name) => {
    const script = "JSON.stringify({ path: process.execPath, version: process.versions.node })";
    const { status, stdout, error } = spawnSync(name, ["--print", script], { encoding: "utf8" });
    if (status === 0) return JSON.parse(stdout);
    const reason = error?.code ?? `exit code ${status}`;
    throw new Error(
      `TEST_NODES names ${name}, which does not run (${reason}). Give the path of a node program.`,
    );
  });
}
