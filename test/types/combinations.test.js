import { expect, test } from "vitest";
import { compile } from "../../scripts/compile.mjs";

const threadings = ["threading.single", "threading.async", "threading.exclusive", "shared"];
const others = [
  ...[
    "access.direct",
    "access.readonly",
    "access.forwarding",
    "creation.eager",
    "creation.explicit",
  ],
  ...["lifetime.refCounted()", "doubleCreate.recreate", "doubleDestroy.assert"],
  ...["deadReference.phoenix", "scope.global", "scope.versioned(1)"],
];

// The compiler takes a second pass over a function that has a parameter without a type.
const makers = [
  "create: () => new Log(), dispose: (log) => log.size()",
  "dispose: (log) => log.size(), create: () => new Log()",
  "create: ({ signal }) => new Log(signal), dispose: (log) => log.size()",
  "create(_context, tag?: string) { return new Log(tag); }",
  "dispose: (log: Log) => log.size(), create: ({ signal }) => new Log(signal)",
];

function* definitions() {
  for (const threading of threadings) {
    const waits = threading !== "threading.single";
    const size =
      threading === "threading.single" || threading === "threading.async"
        ? "number"
        : "Promise<number>";
    for (const other of others) {
      const policies = `threading: ${threading}, ${other.split(".")[0]}: ${other}`;
      for (const sync of makers) {
        const maker = waits ? sync.replace("create: ", "create: async ") : sync;
        for (const options of [`${policies}, ${maker}`, `${maker}, ...category({ ${policies} })`]) {
          const got = `singleton({ name: "log", ${options} }).get()`;
          yield `is<${size}>()((${waits ? `await ${got}.then((it) => it)` : got}).size());`;
        }
      }
    }
  }
}

test("infers the instance under each policy, in each order and form of the options", () => {
  const lines = [
    'import { access, category, creation, deadReference, doubleCreate } from "policy-singleton";',
    'import { doubleDestroy, lifetime, scope, singleton, threading } from "policy-singleton";',
    'import { shared } from "policy-singleton/threads";',
    'import type { Equals } from "ts-toolbelt/out/Any/Equals.js";',
    "declare function is<A>(): <B>(b: B, ...proof: Equals<A, B> extends 1 ? [] : [never]) => void;",
    "declare class Log { constructor(tag?: unknown); size(): number }",
    ...definitions(),
  ];
  const { errors } = compile({ "all.ts": lines.join("\n") });
  expect(errors.map(({ line }) => lines[line - 1])).toEqual([]);
});
