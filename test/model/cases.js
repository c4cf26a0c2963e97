/** Sequences that the library or the oracle once got wrong, each named for what has to hold. */
export const cases = [
  {
    name: "a resetAll() also ends a create() that waits for an instance of another registry",
    scenario: {
      singletons: [
        { create: { end: "abort" }, lifetime: "leaky", threading: "async", scope: "versioned(3)" },
      ],
      steps: [
        {},
        { do: "redefine", changes: { doubleCreate: "recreate", registry: 1 } },
        { do: "create" },
      ],
    },
  },
  {
    name: "a key that is destroyed while it makes room is not created",
    scenario: {
      singletons: [
        { key: true, dispose: { actions: [{ do: "destroy", on: 1 }] } },
        { key: true, create: { actions: [{ do: "keepAlive", on: 1 }] } },
      ],
      steps: [{}],
      family: { max: 1 },
      listener: "created",
      reaction: { on: 1 },
    },
  },
  {
    name: "the TIMEOUT of a refresh counts from when its predecessor went idle",
    scenario: {
      singletons: [
        {
          create: { actions: [{ do: "acquire", on: 1 }], refreshIn: 0 },
          lifetime: "refCounted(10)",
          threading: "async",
          replacement: "overlapping",
        },
        { threading: "exclusive" },
      ],
      steps: [{}, { do: "release" }],
    },
  },
  {
    name: "the signal of an abandoned refresh aborts before an idle disposer can ask for the next",
    scenario: {
      singletons: [
        {
          create: { actions: [{ on: 1, caught: true }], refreshIn: 0 },
          dispose: { actions: [{}] },
          lifetime: "refCounted(0)",
          threading: "async",
          replacement: "overlapping",
        },
        { create: { actions: [{}, { do: "pause" }] }, threading: "async" },
      ],
      steps: [{ on: 1 }, { do: "tick" }, { do: "tick" }, { do: "destroy", on: 1 }],
    },
  },
  {
    name: "a pending destroy() takes what is born into a chain of declarations that leads to it",
    scenario: {
      singletons: [
        { dispose: { actions: [{ on: 2 }] }, lifetime: "leaky", dependsOn: [1] },
        { dependsOn: [2] },
        {
          create: { actions: [{ on: 3, caught: true }] },
          dispose: { end: "late" },
          lifetime: "leaky",
          dependsOn: [3],
        },
        {},
      ],
      steps: [{ on: 2 }, { do: "destroy", on: 3 }, {}],
      interrupted: true,
    },
  },
  {
    name: "a dependent that was closed after its lease wait had begun is rebuilt during that wait",
    scenario: {
      singletons: [
        { create: { actions: [{ do: "pause" }] }, threading: "async", dependsOn: [1] },
        { dependsOn: [4] },
        { create: { actions: [{ on: 3 }] } },
        { create: { actions: [{}], end: "throw" }, creation: "eager", access: "forwarding" },
        {},
      ],
      steps: [{ do: "acquire", on: 2 }, {}, { do: "override", on: 4 }, { do: "start" }],
    },
  },
  {
    name: "one TIMEOUT voids all leases that came through a proxy",
    scenario: {
      singletons: [
        { create: { actions: [{ on: 1 }] } },
        {
          create: {
            actions: [
              { do: "create", on: 2, unawaited: true },
              { do: "acquire", on: 2 },
            ],
          },
          doubleCreate: "recreate",
          threading: "async",
        },
        {
          create: { actions: [{ do: "pause" }], times: 1 },
          doubleCreate: "recreate",
          access: "callable",
          threading: "async",
          replacement: "overlapping",
        },
      ],
      steps: [
        { do: "with", pauses: true },
        { do: "create", on: 1 },
      ],
      listener: "none",
      interrupted: true,
    },
  },
  {
    name: "a destroy() takes the dependents of a key that still waits for room after its caller has left",
    scenario: {
      singletons: [
        { key: true, dispose: { actions: [{ do: "pause" }] } },
        { dependsOn: [2] },
        { key: true },
      ],
      steps: [
        {},
        { do: "acquire", on: 2, timeoutMs: 0 },
        { do: "tick" },
        { on: 1 },
        { do: "destroy", on: 2 },
      ],
      family: { threading: "async", max: 1 },
    },
  },
  {
    name: "a call that is refused for a cycle has still set the leaving instance aside",
    scenario: {
      singletons: [
        { dispose: { actions: [{ do: "pause" }, {}] }, replacement: "overlapping", dependsOn: [1] },
        {
          create: { actions: [{ do: "pause" }] },
          threading: "async",
          replacement: "overlapping",
          scope: "global",
        },
      ],
      steps: [
        {},
        { on: 1 },
        { do: "redefine", on: 1, changes: { scope: "versioned(3)", dependsOn: [0] } },
        { do: "acquire", on: 1 },
      ],
    },
  },
  {
    name: "a create() from a creation waits for the next instance, and does not depend on the leaving one",
    scenario: {
      singletons: [
        {
          create: { actions: [{ do: "create", on: 3, caught: true }] },
          threading: "async",
          dependsOn: [1],
        },
        {
          create: {
            actions: [
              { do: "redefine", on: 3, changes: { scope: "versioned(2)" } },
              { do: "destroy", on: 1, timeoutMs: 0 },
            ],
          },
        },
        { create: { actions: [{ on: 3 }] } },
        { create: { end: "throw" }, threading: "async", attempt: ["retry"], scope: "global" },
      ],
      steps: [{}, { do: "acquire", on: 2 }, { on: 1 }, {}, { on: 3 }],
    },
  },
  {
    name: "a rebuilt key can be evicted while the pool that its predecessor used is being destroyed",
    scenario: {
      singletons: [
        { key: true },
        { key: true, create: { actions: [{ on: 2 }], times: 1 } },
        { dispose: { end: "abort" } },
      ],
      steps: [{ on: 1 }, {}, { do: "destroy", on: 2 }, { on: 1 }, { do: "refresh" }],
      family: { replacement: "overlapping", max: 2 },
    },
  },
  {
    name: "an override waits for an old instance that another override is disposing",
    scenario: {
      singletons: [
        { create: { actions: [{ on: 1 }] }, threading: "async" },
        { create: { actions: [{ on: 2 }] }, dispose: { end: "hang" }, threading: "async" },
        { create: { actions: [{}] } },
      ],
      steps: [{ on: 1 }, { do: "override" }, {}, { do: "override", on: 1 }],
    },
  },
  {
    name: "a recreate spares what depends on it only through an expired try",
    scenario: {
      singletons: [
        { dependsOn: [2] },
        { create: { actions: [{ on: 3 }] }, dispose: { actions: [{ on: 2 }] } },
        {
          create: { actions: [{ do: "with", on: 3, pauses: true }], expireIn: 0 },
          dispose: { actions: [{ do: "pause" }, { do: "create", on: 3 }] },
          threading: "async",
          dependsOn: [3],
        },
        { create: { expireIn: 1 }, dispose: { actions: [{}] }, doubleCreate: "recreate" },
      ],
      steps: [{ on: 2 }, { do: "tick" }, { do: "tick" }, { do: "resume" }, { on: 1 }],
    },
  },
  {
    name: "a singleton that moves to another registry during resetAll() is not left destroyed",
    scenario: {
      singletons: [{ scope: "versioned(2)" }],
      steps: [
        { do: "with", pauses: true },
        { do: "resetAll" },
        { do: "redefine", changes: { registry: 1 } },
        { do: "resume" },
        {},
      ],
    },
  },
  {
    name: "a create() that overrides its own singleton takes effect once",
    scenario: {
      singletons: [
        { create: { actions: [{ do: "create", on: 1 }] } },
        {
          create: { actions: [{ do: "override", on: 1 }], end: "throw" },
          doubleCreate: "fail",
          threading: "async",
        },
      ],
      steps: [{}],
      listener: "none",
    },
  },
  {
    name: "a refresh() that would wait for the disposer of a stillborn result, which awaits it, is refused",
    scenario: {
      singletons: [
        {
          dispose: { actions: [{ do: "pause" }, { on: 1 }] },
          create: { actions: [{ do: "spoil" }] },
        },
        { threading: "async", create: { actions: [{ do: "refresh" }] } },
      ],
      steps: [{}],
    },
  },
  {
    name: "an override does not let a caller in line for a lock have an invalid instance",
    scenario: {
      singletons: [{ dispose: { actions: [{ do: "with", on: 1 }] } }, { threading: "exclusive" }],
      steps: [
        { do: "with", on: 1, pauses: true },
        {},
        { do: "refresh", on: 1 },
        { do: "destroy" },
        { do: "invalidate", on: 1 },
        { do: "override", on: 1 },
      ],
    },
  },
  {
    name: "a create() is refused when the teardown of a creation between two tries waits for its caller",
    scenario: {
      singletons: [
        {
          create: { actions: [{ do: "create", on: 3, caught: true }] },
          threading: "async",
          dependsOn: [1],
          dispose: { actions: [] },
        },
        {
          create: {
            actions: [
              { do: "redefine", on: 3, changes: { scope: "versioned(2)" } },
              { do: "destroy", on: 1, timeoutMs: 0 },
            ],
          },
          dependsOn: [2],
        },
        { create: { actions: [{ on: 3 }] } },
        { create: { end: "throw" }, threading: "async", attempt: ["retry"], scope: "global" },
      ],
      steps: [{}, { do: "acquire", on: 2 }, { on: 1 }, {}, { on: 3, nextAfter: 0 }],
    },
  },
];
