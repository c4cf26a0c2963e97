const { lifetime, singleton } = require("policy-singleton");

test("leaves an idle timer behind", () => {
  const { stdout } = process;
  singleton({
    lifetime: lifetime.refCounted({ idleMs: 500 }),
    create: () => ({}),
    dispose: () => void stdout.write("disposed when idle\n"),
  }).with(() => {});
});
