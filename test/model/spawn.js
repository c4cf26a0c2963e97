import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";

const batch = fileURLToPath(new URL("batch.mjs", import.meta.url));

/** This only ends a run that hangs. */
export const timeout = 600_000;

/** Runs the model in a realm of its own, on the build in `folder`. `verdict` is "" if it passes. */
export function runModel(folder, { count = 1, scenario, only, judge = "oracle" }) {
  const args = [batch, "--build", folder, "--count", count, "--judge", judge, "--no-shrink"];
  if (scenario) args.push("--scenario", JSON.stringify(scenario));
  if (only) args.push("--only", only.source);
  const { status, stderr } = spawnSync(process.execPath, args, { encoding: "utf8", timeout });
  return { status, verdict: stderr.split("\n")[0] };
}
