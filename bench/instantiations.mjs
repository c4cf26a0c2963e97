import { compile } from "../scripts/compile.mjs";

const kinds = [
  (i) => `create: () => new C${i}()`,
  (i) =>
    `...service, name: "s${i}", create: async ({ signal }) => new C${i}(signal), dispose: (it) => it.m${i}()`,
  (i) => `access: access.readonly, lifetime: lifetime.longevity(${i}), create: () => new C${i}()`,
  (i) => `threading: threading.exclusive, dependsOn: [s${i - 1}], create: () => new C${i}()`,
  (i) => `creation: creation.explicit, create: (_, n: number) => new C${i}(n)`,
];

/** How many type instantiations it takes to check `count` definitions, each of its own class. */
export function instantiationsFor(count) {
  const lines = [
    'import { access, category, creation, lifetime, scope, singleton, threading } from "policy-singleton";',
    "const service = category({ threading: threading.async, scope: scope.global });",
  ];
  for (let i = 0; i < count; i++) {
    lines.push(
      `class C${i} { constructor(readonly value?: unknown) {} m${i}() {} }`,
      `const s${i} = singleton({ ${kinds[i % kinds.length](i)} });`,
      `(await s${i}.get()).m${i}();`,
    );
  }
  const { errors, instantiations } = compile(
    { "many.ts": lines.join("\n") },
    { skipLibCheck: true },
  );
  if (errors.length) throw new Error(errors[0].message);
  return instantiations;
}
