import { expect, test } from "vitest";
import { snippetUnder } from "../docs/snippet.js";
import { run } from "../platform/program.js";

const service = `
  import { once } from "node:events";
  import { createServer } from "node:http";
  import { setTimeout } from "node:timers/promises";
  import { creation, singleton, threading } from "policy-singleton";

  const other = createServer().listen(0, "127.0.0.1");
  await once(other, "listening");
  other.unref();

  const eager = { creation: creation.eager, threading: threading.async };
  const db = singleton({
    ...eager,
    name: "db",
    create: () => setInterval(() => {}, 1e6),
    async dispose(timer) {
      console.error("closing db");
      await setTimeout(1);
      clearInterval(timer);
      console.log("closed db");
    },
  });
  singleton({
    ...eager,
    name: "server",
    dependsOn: [db],
    create: () => once(createServer().listen(other.address().port, "127.0.0.1"), "listening"),
  });
`;

test.each(["Start-up and shutdown", "When `start()` fails"])(
  "with the port taken, the code under %j prints the cause first, cleans up and exits with 1",
  async (heading) => {
    const source = `import "./service.mjs";\n${snippetUnder("docs/shutdown.md", heading)}`;
    const end = await run(source, { bare: true, files: { "service.mjs": service } });
    expect(end).toMatchObject({ code: 1, lines: ["closed db"] });
    expect(end.stderr).toMatch(/^AggregateError: Start-up failed:\n.*EADDRINUSE/);
    expect(end.stderr).toMatch(/closing db\n$/);
    expect(end.stderr).not.toMatch(/TIMEOUT|policy-singleton:/);
  },
);
