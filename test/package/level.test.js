import { expect, it } from "vitest";
import { cleanExit } from "../platform/program.js";
import { esm, release, withCopies } from "./copies.js";

const atLevelOne = () => release("d5ef243");

const needsLevelTwo = `
  const db = resource(a, "db");
  for (const call of [
    () => b.watch(db, () => {}),
    () => b.untracked(() => {}),
    () => resource(b, "session", { creation: b.creation.manual }),
    () => resource(b, "model", { lifetime: b.lifetime.refCounted({ countDeclared: false }) }),
    () => b.keyed({ lifetime: b.lifetime.refCounted({ countDeclared: false }), create() {} }),
    () => b.singletonOf(class Socket {}, { creation: b.creation.manual }),
  ]) say(await outcome(call));
`;

it("refuses what needs level 2 of an engine at level 1", async () => {
  const refusal = expect.stringMatching(/^CONFIGURATION .*loaded first\. Install one version/);
  const end = await withCopies(atLevelOne, esm, needsLevelTwo);
  expect(end).toEqual(cleanExit(...Array(6).fill(refusal)));
});

it("inspects, bails and overrides a family on an engine at level 1", async () => {
  const end = await withCopies(
    atLevelOne,
    esm,
    `
    const lock = resource(a, "lock", { creation: a.creation.eager, create: () => JSON.parse("") });
    resource(b, "backup", { creation: b.creation.eager, dependsOn: [lock] });
    await b.start({ bail: true }).catch(({ errors }) => say(errors.length));
    say(b.inspect().singletons.map(({ name, state }) => name + " " + state));
    const pools = b.keyed({ create: (_context, key) => "real " + key });
    const { restore } = await b.override(pools, (key) => "fake " + key);
    say(pools("a").get());
    await restore();
    say(pools("a").get());
    `,
  );
  expect(end).toEqual(cleanExit("1", "lock virgin,backup virgin", "fake a", "real a"));
});

it("refuses to override a family that an earlier release has made", async () => {
  const end = await withCopies(
    atLevelOne,
    esm,
    `
    const pools = a.keyed({ name: "pools", create: (_context, key) => "real " + key });
    const result = await outcome(() => b.override(pools, (key) => "fake " + key));
    say(result === "accepted" ? pools("a").get() : result);
    `,
  );
  expect(end).toEqual(cleanExit(expect.stringMatching(/^CONFIGURATION .*Install one version/)));
});
