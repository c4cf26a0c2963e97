/** Numbers every sequence of a reduced menu over two singletons, the shortest first. */

const slow = { actions: [{ do: "pause" }] };

/** How the first singleton needs the second. */
const links = [
  { dependsOn: [1] },
  { create: { actions: [{ on: 1 }] } },
  { dependsOn: [1], dispose: { actions: [{ on: 1 }, { do: "pause" }] } },
];
const paces = [{}, { threading: "async", create: slow, dispose: slow }];
const policies = [
  { doubleCreate: "recreate" },
  { doubleCreate: "recreate", replacement: "overlapping" },
  { lifetime: "refCounted(0)", deadReference: "phoenix" },
];
const pairs = links.flatMap((link) =>
  paces.flatMap((pace) =>
    policies.map((policy) => [
      { ...pace, ...link },
      { ...pace, ...policy },
    ]),
  ),
);
const menu = [
  ...["get", "acquire", "destroy"].flatMap((name) => [0, 1].map((on) => ({ do: name, on }))),
  ...["create", "invalidate", "refresh"].map((name) => ({ do: name, on: 1 })),
  ...["release", "resume", "shutdown", "tick"].map((name) => ({ do: name })),
];

/** How many sequences have at most this many steps. */
export const countUpTo = (steps) =>
  steps && countUpTo(steps - 1) + pairs.length * menu.length ** steps;

export function sequenceAt(number) {
  const steps = [];
  for (let rest = Math.floor(number / pairs.length) + 1; rest > 0; ) {
    steps.unshift(menu[(rest - 1) % menu.length]);
    rest = Math.floor((rest - 1) / menu.length);
  }
  return { singletons: pairs[number % pairs.length], steps, interrupted: true };
}
