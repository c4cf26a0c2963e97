import { expect, it } from "vitest";
import { creation, lifetime } from "../../src/index.js";
import { settle } from "../support/async.js";
import { thrown } from "../support/errors.js";
import { world } from "../support/world.js";

const LENGTH = 15_000;

/** Singletons of which each has the options `link(previous)`; the last is the top. */
function chain(define, link, length = LENGTH) {
  const handles = [define("0")];
  for (let index = 1; index < length; index++) {
    handles.push(define(`${index}`, link(handles[index - 1])));
  }
  return handles;
}

const declared = (previous) => ({ dependsOn: [previous] });
const discovered = (previous) => ({ onCreate: previous.get });
const topDown = Array.from({ length: LENGTH }, (_, index) => LENGTH - 1 - index).join();

it.each([
  ["declared", declared],
  ["discovered", discovered],
])("inspects and shuts down a long %s chain", async (_, link) => {
  const { define, registry, disposed } = world();
  for (const handle of chain(define, link)) handle.get();
  expect(registry.inspect().shutdownOrder.join()).toBe(topDown);
  await registry.shutdown();
  expect(disposed().join()).toBe(topDown);
});

it("destroys a long chain from its bottom, after creating it from its top", async () => {
  const { define, disposed } = world();
  const handles = chain(define, declared);
  for (const handle of handles.toReversed()) handle.get();
  await handles[0].destroy();
  expect(disposed().join()).toBe(topDown);
});

it("starts a long eager chain", async () => {
  const { define, registry, log } = world();
  chain((name, options) => define(name, { ...options, creation: creation.eager }), declared);
  await registry.start();
  expect([log.length, log.at(-1)]).toEqual([LENGTH, `+${LENGTH - 1}`]);
});

it("lets a long refCounted chain go idle", async () => {
  const { define, disposed } = world();
  const counted = { lifetime: lifetime.refCounted() };
  const handles = chain((name, options) => define(name, { ...options, ...counted }), declared);
  for (const lease of handles.map((handle) => handle.acquire())) lease.release();
  await settle();
  expect(disposed().join()).toBe(topDown);
});

it("gives the path of a long declared cycle", () => {
  const { define } = world();
  const first = (name, options) => define(name, options ?? { dependsOn: () => [handles.at(-1)] });
  const handles = chain(first, declared);
  expect(thrown(handles[0].get).path.join()).toBe(`0,${topDown}`);
});

it("creates a long async chain from its top", async () => {
  const { defineAsync, log } = world();
  await chain(defineAsync, discovered, 5000).at(-1).get();
  expect(log).toHaveLength(5000);
});

it("leaves every singleton usable after nested creation has overflowed the stack", async () => {
  const { define, registry, disposed } = world();
  const handles = chain(define, discovered);
  expect(thrown(handles.at(-1).get)).toBeInstanceOf(RangeError);
  expect([...new Set(handles.map(({ state }) => state))]).toEqual(["virgin"]);
  for (const handle of handles) handle.get();
  await registry.shutdown();
  expect(disposed().join()).toBe(topDown);
});
