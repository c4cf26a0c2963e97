// Compiled, never run: start(), watch(), untracked(), manual creation and a family's override.
import {
  category,
  createRegistry,
  creation,
  keyed,
  type LifetimePolicy,
  lifetime,
  Singleton,
  singleton,
  start,
  untracked,
  watch,
} from "policy-singleton";
import { override } from "policy-singleton/testing";

declare function beforeAll(hook: (suite: { name: string }) => unknown): void;
for (const each of [start, createRegistry().start]) each({ bail: true });
beforeAll(start);
beforeAll(createRegistry().start);
Promise.resolve(80).then(start).then(createRegistry().start);
// @ts-expect-error No such option.
start({ bale: true });

export const session = singleton({
  creation: creation.manual,
  create: (_context, token: string) => ({ token }),
});
session.create("ada");
// @ts-expect-error The token is required.
session.create();

const pools = keyed({ create: (_context, port: number) => ({ port, end() {} }) });
// @ts-expect-error A family's arguments are its keys.
keyed({ creation: creation.manual, create: (_context, port: number) => port });
override(pools, (port) => ({ port: port + 1 }));
// @ts-expect-error The fake of a family is a function.
override(pools, { port: 1 });
// @ts-expect-error The members that it has are checked.
override(pools, () => ({ port: "80" }));

class Scores extends Singleton() {}
export const stops: (() => void)[] = [session, pools(80), Scores].map((each) =>
  watch(each, () => {}),
);
// @ts-expect-error An instance is no handle.
watch(session.get(), () => {});

export const token: string = untracked(() => session.get().token);

declare const own: LifetimePolicy;
export let chosen = lifetime.leaky;
for (const other of [lifetime.automatic, lifetime.refCounted(), own]) chosen = other;
chosen = lifetime.automatic;
export const lasting = category({ lifetime: lifetime.leaky });
export const personal = category({ creation: creation.manual });
