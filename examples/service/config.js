import { mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { singleton } from "policy-singleton";

export const config = singleton({
  name: "config",
  create() {
    const folder = mkdtempSync(join(tmpdir(), "service-"));
    return { folder, logFile: join(folder, "service.log"), dataFile: join(folder, "notes.json") };
  },
});
