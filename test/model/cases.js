// See scenario.js for the notation.
const pause = { do: "pause" };
const slow = { actions: [pause] };

/** Sequences that the library or the oracle once got wrong, each named for what has to hold. */
export const cases = [
  {
    name: "a shutdown waits for a disposer that another teardown starts meanwhile",
    scenario: {
      singletons: [{ dispose: { end: "late" } }, { dispose: slow }],
      steps: [{ on: 1 }, { do: "resetAll" }, { on: 0 }, { do: "shutdown" }],
    },
  },
  {
    name: "a server still gets its pool when shutdown finds the old pool being disposed",
    scenario: {
      singletons: [
        { dependsOn: [1], dispose: slow },
        { threading: "async", dispose: slow },
      ],
      steps: [
        { on: 0 },
        { on: 1 },
        { do: "invalidate", on: 1 },
        { do: "shutdown" },
        { do: "resume" },
        { on: 1 },
      ],
    },
  },
  {
    name: "a disposer is refused a phoenix whose last instance has to wait for that disposer",
    scenario: {
      singletons: [
        { threading: "async", create: slow, dispose: { actions: [{ on: 1 }] } },
        { threading: "async", create: slow, deadReference: "phoenix" },
      ],
      steps: [{ on: 1 }, { on: 0 }, { do: "shutdown" }],
    },
  },
  {
    name: "a shutdown waits for a hold that is taken while an abandoned result is still there",
    scenario: {
      singletons: [
        { threading: "async", create: slow, deadReference: "phoenix", dependsOn: [1] },
        {},
      ],
      steps: [{ on: 0 }, { on: 1 }, { do: "release" }, { do: "shutdown" }],
      listener: "created",
      reaction: { do: "keepAlive" },
    },
  },
  {
    name: "a shutdown ends although giving up one hold brings another",
    scenario: {
      singletons: [
        {
          create: { actions: [{ do: "shutdown" }] },
          dispose: { actions: [{ do: "keepAlive" }], end: "hang" },
          deadReference: "phoenix",
          replacement: "overlapping",
        },
      ],
      steps: [{ on: 0 }, { on: 0 }, { do: "refresh" }],
    },
  },
  {
    name: "an overlapping singleton has one creation at a time, also when a teardown has closed it",
    scenario: {
      singletons: [
        { threading: "async", create: slow, doubleDestroy: "recreate", replacement: "overlapping" },
      ],
      steps: [{ do: "destroy" }, { do: "create" }],
    },
  },
  {
    name: "a get() that waited for one instance is given the next, although that is closing",
    scenario: {
      singletons: [
        { create: { actions: [{ on: 1 }] } },
        { threading: "async", create: slow, doubleDestroy: "recreate", deadReference: "phoenix" },
      ],
      steps: [
        { do: "keepAlive" },
        { on: 1 },
        { do: "shutdown" },
        { do: "destroy", on: 1 },
        { on: 0 },
      ],
    },
  },
  {
    name: "the late refresh of an expired instance leaves its successor alone",
    scenario: {
      singletons: [
        {
          create: { actions: [{ on: 1 }] },
          dispose: { actions: [{ on: 0 }] },
          replacement: "overlapping",
        },
        { create: { expireIn: 10, refreshIn: 3 }, replacement: "overlapping" },
      ],
      steps: [{ on: 0 }, { do: "jump" }],
    },
  },
  {
    name: "a create() that was refused creates nothing later",
    scenario: {
      singletons: [
        {
          create: { actions: [{ do: "acquire", on: 1 }] },
          dispose: { actions: [{ do: "create", on: 1 }] },
        },
        { threading: "async", doubleCreate: "recreate" },
      ],
      steps: [{ on: 0 }, { do: "override", on: 1 }],
    },
  },
  {
    name: "the disposer of an abandoned result gets the next instance of what is replaced",
    scenario: {
      singletons: [
        { threading: "async", create: slow, scope: "versioned(1)", registry: 1 },
        { threading: "async", create: slow, dispose: { actions: [{ on: 0 }] } },
      ],
      steps: [
        { on: 1 },
        { do: "shutdown", on: 1 },
        { do: "resume" },
        { do: "redefine", changes: { scope: "versioned(2)" } },
        { on: 0 },
      ],
    },
  },
  {
    name: "an eager rebuild is no dependency of the create that caused it",
    scenario: {
      singletons: [
        { creation: "eager", create: { actions: [{ on: 1 }] } },
        { threading: "async", create: { actions: [pause, { do: "spoil" }] } },
      ],
      steps: [{ do: "start" }],
    },
  },
  {
    name: "the arguments of a creation are kept if a redefinition moves it to another registry",
    scenario: {
      singletons: [
        { threading: "async", create: slow, creation: "explicit", scope: "versioned(3)" },
      ],
      steps: [
        { do: "create" },
        { do: "redefine", changes: { registry: 1, scope: "versioned(2)" } },
        { do: "resume" },
        { do: "with" },
      ],
    },
  },
  {
    name: "resetAll() stops waiting for a hold when the creation that it covered has failed",
    scenario: {
      singletons: [{ threading: "async", create: { ...slow, end: "throw" } }],
      steps: [
        { do: "keepAlive" },
        { on: 0 },
        { do: "resetAll" },
        { do: "resume" },
        { do: "release" },
      ],
    },
  },
  {
    name: "the current instance stays when a dependency of its successor alone is destroyed",
    scenario: {
      singletons: [{ threading: "async", replacement: "overlapping", scope: "global" }, {}],
      steps: [
        { on: 0 },
        { do: "redefine", changes: { create: { actions: [{ on: 1 }, pause] } } },
        { do: "refresh" },
        { do: "destroy", on: 1 },
      ],
    },
  },
  {
    name: "the idle time of an old version does not end its overlapping successor",
    scenario: {
      singletons: [
        {
          creation: "eager",
          lifetime: "refCounted(10)",
          replacement: "overlapping",
          scope: "global",
        },
      ],
      steps: [
        { do: "with" },
        { do: "redefine", changes: { lifetime: "leaky", scope: "versioned(1)" } },
        { do: "start" },
      ],
    },
  },
  {
    name: "a destroy() ends the leases that an instance still gave during its refresh",
    scenario: {
      singletons: [{ create: { actions: [{ on: 1 }] }, dispose: slow }, {}],
      steps: [{ on: 0 }, { do: "refresh", on: 1 }, { do: "destroy", on: 1 }, { do: "with", on: 1 }],
    },
  },
  {
    name: "so does a destroy() that waits in line behind that refresh",
    scenario: {
      singletons: [{ create: { actions: [{ on: 1 }] } }, {}],
      steps: [
        { do: "with", pauses: true },
        { do: "refresh", on: 1 },
        { do: "destroy", on: 1 },
        { do: "with", on: 1 },
      ],
    },
  },
  {
    name: "a disposer does not wait, through a creation, for a line that its teardown holds",
    scenario: {
      singletons: [
        { threading: "async", create: { actions: [{ on: 1 }] } },
        { threading: "async", create: { actions: [{ on: 2 }], end: "abort" } },
        { create: { expireIn: 1 }, dispose: { actions: [{ on: 0 }] } },
      ],
      steps: [{ on: 0 }],
    },
  },
  {
    name: "an instance does not go idle while a caller's create() is replacing it",
    scenario: {
      singletons: [
        {
          create: { actions: [{ caught: true }] },
          creation: "eager",
          lifetime: "refCounted(0)",
          doubleCreate: "recreate",
          replacement: "overlapping",
        },
      ],
      steps: [{ do: "start" }, { do: "create" }],
    },
  },
  {
    name: "an abandoned result does not wait for a timed-out try that needs its successor",
    scenario: {
      singletons: [
        { threading: "async", attempt: ["timeout"], create: { actions: [pause, { on: 1 }] } },
        { threading: "async", deadReference: "phoenix", create: slow },
      ],
      steps: [{ on: 0 }, { do: "tick" }, { on: 1 }],
      interrupted: true,
    },
  },
  {
    name: "a disposer in line for a lock is not given an instance that became invalid",
    scenario: {
      singletons: [{ dispose: { actions: [{ do: "with", on: 1 }] } }, { threading: "exclusive" }],
      steps: [
        { do: "with", on: 1, pauses: true },
        { on: 0 },
        { do: "refresh", on: 1 },
        { do: "destroy" },
        { do: "invalidate", on: 1 },
      ],
    },
  },
  {
    name: "a caller in line for a lock is refused by a newer, synchronous definition",
    scenario: {
      singletons: [{ threading: "exclusive", scope: "global" }],
      steps: [
        { do: "with", pauses: true },
        { do: "with" },
        { do: "redefine", changes: { threading: "single", creation: "explicit" } },
        { do: "invalidate" },
      ],
    },
  },
  {
    name: "a destroy() stops waiting for a hold that has passed to the next instance",
    scenario: {
      singletons: [{ replacement: "overlapping" }],
      steps: [
        { do: "keepAlive" },
        { on: 0 },
        { do: "create" },
        { do: "create" },
        { do: "release" },
      ],
      listener: "created",
      reaction: { do: "destroy" },
    },
  },
  {
    name: "a disposer's deadlock is seen also if only another registry has a policy that waits",
    scenario: {
      singletons: [
        { registry: 1, dispose: { actions: [pause, { on: 1 }] } },
        { threading: "async", create: { actions: [{ do: "refresh", on: 0 }] } },
      ],
      steps: [{ on: 0 }, { do: "refresh" }],
    },
  },
  {
    name: "the disposer of a timed-out try's result is not held back by a teardown that awaits it",
    scenario: {
      singletons: [
        { create: { actions: [{ on: 1 }] }, threading: "async" },
        {
          create: { actions: [pause] },
          dispose: { actions: [{ on: 0 }] },
          threading: "async",
          attempt: ["retry", "timeout"],
        },
      ],
      steps: [{ on: 0 }, { do: "tick" }, { do: "destroy", on: 1 }],
    },
  },
  {
    name: "a dependent goes first if a newer definition handed it what the older gave as a view",
    scenario: {
      singletons: [
        { create: { actions: [{ on: 1 }] }, threading: "async" },
        { threading: "exclusive", scope: "global" },
      ],
      steps: [
        { on: 1 },
        { do: "redefine", on: 1, changes: { threading: "async" } },
        { on: 0 },
        { do: "invalidate", on: 1 },
      ],
    },
  },
  {
    name: "an idle time that a refresh carries over ends when its disposer brings a dependent",
    scenario: {
      singletons: [
        {
          create: { watches: true, expireIn: 8 },
          dispose: { actions: [{ on: 1 }] },
          dependsOn: [1],
        },
        { create: { refreshIn: 3 }, lifetime: "refCounted(10)" },
      ],
      steps: [{}],
      listener: "disposed",
      reaction: {},
    },
  },
  {
    name: "a dependent stays if a newer definition gave it a view of the older one's instance",
    scenario: {
      singletons: [
        { create: { actions: [{ on: 1 }], watches: true } },
        { create: { refreshIn: 0 }, scope: "global" },
      ],
      steps: [{ on: 1 }, { do: "redefine", on: 1, changes: { threading: "exclusive" } }, {}],
    },
  },
  {
    name: "the failure of a synchronous creation is reported if its refresh() was cancelled",
    scenario: {
      singletons: [
        { create: { actions: [{ on: 1 }], end: "throw" } },
        {
          create: { actions: [pause, { do: "refresh" }] },
          deadReference: "phoenix",
          threading: "async",
        },
      ],
      steps: [{}],
      listener: "none",
      interrupted: true,
    },
  },
  {
    name: "a replacement waits for the disposer of a failed try that was handed the instance",
    scenario: {
      singletons: [
        { create: { actions: [{ on: 2 }, { do: "spoil", on: 1 }], watches: true } },
        { create: { actions: [{}] }, dispose: { end: "hang" } },
        { create: { refreshIn: 0 } },
      ],
      steps: [{ on: 1 }],
    },
  },
  {
    name: "a deadlock is seen through a node that two teardowns have marked",
    scenario: {
      singletons: [
        { create: { actions: [{ on: 1 }] }, dispose: { actions: [{ on: 3 }] }, lifetime: "leaky" },
        { dependsOn: [3] },
        { dispose: { actions: [{ do: "create", on: 4 }, { on: 3 }] } },
        {
          create: { actions: [pause] },
          dispose: { actions: [pause] },
          deadReference: "phoenix",
          threading: "async",
          dependsOn: [4],
        },
        { doubleCreate: "recreate", threading: "async" },
      ],
      steps: [
        {},
        { on: 2 },
        { do: "shutdown" },
        { do: "resume" },
        { on: 3 },
        { do: "resume" },
        { do: "create", on: 2 },
        { do: "destroy", on: 2 },
      ],
    },
  },
  {
    name: "a recreate does not take an invalid instance from under the creation that asks for it",
    scenario: {
      singletons: [
        { create: { actions: [{ on: 1 }, { do: "create", on: 2 }] }, threading: "async" },
        { create: { actions: [{ on: 2 }] } },
        { doubleCreate: "recreate", threading: "async" },
      ],
      steps: [{ nextAfter: 0 }, { do: "invalidate", on: 1 }],
    },
  },
  {
    name: "a concurrent shutdown sees a disposer wait for what has a higher longevity",
    scenario: {
      singletons: [
        { dispose: { actions: [{ on: 1 }] }, lifetime: "longevity(-1)" },
        { create: { actions: [pause] }, deadReference: "phoenix", threading: "async" },
      ],
      steps: [{ on: 1 }, { do: "shutdown", concurrent: true }, {}],
    },
  },
  {
    name: "the result of a synchronous create that ran past the deadline is disposed",
    scenario: {
      singletons: [
        {
          create: { actions: [{ on: 1, caught: true }] },
          dispose: { end: "late" },
          deadReference: "phoenix",
        },
        { create: { end: "throw" } },
      ],
      steps: [{}, { do: "shutdown", deadlineMs: 0 }, { do: "refresh" }],
    },
  },
  {
    name: "a disposer is not held back when the creation that it awaits starts again",
    scenario: {
      singletons: [
        { doubleCreate: "recreate", threading: "async" },
        { create: { actions: [{}, { do: "create" }] }, threading: "async" },
        { create: { actions: [{}] }, dispose: { actions: [{ on: 1 }] } },
      ],
      steps: [{ on: 2 }, { do: "create" }],
    },
  },
  {
    name: "a destroy() waits for the disposer of a try that fails meanwhile",
    scenario: {
      singletons: [
        { create: { actions: [{ on: 1 }] } },
        { create: { actions: [{ on: 2 }] }, dispose: { end: "abort" } },
        {
          create: {
            actions: [
              { do: "destroy", on: 1 },
              { do: "spoil", on: 1 },
            ],
          },
        },
      ],
      steps: [{}],
    },
  },
  {
    name: "a disposer's deadlock with another registry is seen at shutdown",
    scenario: {
      singletons: [
        { dispose: { actions: [{ on: 1 }, { do: "create", on: 1 }] }, dependsOn: [1] },
        { doubleCreate: "recreate", threading: "async", registry: 1 },
      ],
      steps: [{}],
    },
  },
  {
    name: "a deadlock is seen through a recreate that waits for a successor",
    scenario: {
      singletons: [
        {
          create: { actions: [pause, { do: "create", on: 1 }] },
          lifetime: "longevity(-1)",
          deadReference: "phoenix",
          threading: "async",
        },
        {
          create: { actions: [{ do: "refresh", caught: true }] },
          dispose: { actions: [{}] },
          doubleCreate: "recreate",
          threading: "async",
          replacement: "overlapping",
        },
      ],
      steps: [{}],
      interrupted: true,
    },
  },
  {
    name: "a disposer's deadlock is seen when the creation that it awaits starts again",
    scenario: {
      singletons: [
        { create: { actions: [{ on: 2 }] }, dispose: { actions: [{ on: 1 }] } },
        { create: { actions: [pause, { do: "create", on: 2, caught: true }] }, threading: "async" },
        { doubleCreate: "recreate", threading: "async" },
      ],
      steps: [{}, { do: "create", on: 2 }],
    },
  },
  {
    name: "a lease that arrives after the deadline does not wait for the lock of a disposed instance",
    scenario: {
      singletons: [
        {
          create: { actions: [{ do: "with", on: 1, pauses: true }], end: "late", onAbort: {} },
          deadReference: "phoenix",
          threading: "async",
        },
        { dispose: { actions: [pause] }, threading: "exclusive" },
      ],
      steps: [{}, { do: "shutdown", deadlineMs: 0 }],
      picks: [1],
    },
  },
  {
    name: "the calls of a creation that destroy() awaits are not rejected without an error",
    scenario: {
      singletons: [
        { create: { actions: [pause, { on: 1 }] }, threading: "async", dependsOn: [1] },
        {
          create: { actions: [{ on: 2, unawaited: true }], end: "late" },
          doubleDestroy: "recreate",
          threading: "async",
        },
        { create: { end: "late" }, threading: "async" },
      ],
      steps: [{}, { do: "destroy", on: 1 }],
    },
  },
  {
    name: "a teardown that a listener of a new dependent lets go on does not end early",
    scenario: {
      singletons: [
        {
          create: { actions: [{ do: "acquire", on: 1 }], end: "hang", times: 1 },
          threading: "async",
          dependsOn: [1],
        },
        {},
      ],
      steps: [{}, { do: "destroy", on: 1 }, {}],
      listener: "created",
      reaction: { do: "release" },
    },
  },
  {
    name: "the disposer of an abandoned result may wait for another abandoned creation",
    scenario: {
      singletons: [
        {
          create: { actions: [pause, pause, pause] },
          dispose: { actions: [{ do: "create", on: 2 }] },
          threading: "async",
        },
        { create: { actions: [{ on: 2 }] }, creation: "explicit", threading: "async" },
        {
          create: { actions: [{ on: 1 }] },
          deadReference: "phoenix",
          threading: "async",
          attempt: ["retry"],
        },
      ],
      steps: [
        { do: "create", on: 1 },
        { do: "destroy", on: 2 },
        { do: "create", on: 2 },
        {},
        { do: "tick" },
        { do: "resume" },
        { do: "resume" },
        { do: "resume", nextAfter: 0 },
      ],
      interrupted: true,
    },
  },
  {
    name: "the disposer of a spoilt result does not have its own dependency replaced",
    scenario: {
      singletons: [
        {
          create: { expireIn: 0 },
          dispose: { actions: [{ on: 1 }] },
          threading: "async",
          dependsOn: [1],
        },
        { scope: "global" },
      ],
      steps: [{}, { nextAfter: 0 }, { do: "redefine", on: 1, changes: { scope: "versioned(2)" } }],
    },
  },
  {
    name: "the disposer of a late result can revive a phoenix whose own result comes later",
    scenario: {
      singletons: [
        {
          create: { actions: [{ do: "pause" }] },
          dispose: { actions: [{ on: 1 }] },
          threading: "async",
        },
        {
          create: { actions: [{ do: "pause" }, { do: "pause" }] },
          deadReference: "phoenix",
          threading: "async",
        },
      ],
      steps: [{ on: 1 }, {}],
      interrupted: true,
    },
  },
  {
    name: "a late result does not wait behind a newer creation that needs it gone",
    scenario: {
      singletons: [
        { dispose: { actions: [{ on: 1 }] } },
        { create: { actions: [{ on: 2 }] }, lifetime: "longevity(-1)", threading: "async" },
        { create: { actions: [{ do: "pause" }] }, threading: "async", scope: "versioned(3)" },
      ],
      steps: [
        { do: "redefine", on: 2, changes: { deadReference: "phoenix" } },
        { on: 2 },
        {},
        { do: "shutdown", concurrent: true },
      ],
    },
  },
  {
    name: "a late result does not wait for a disposer that another teardown has started",
    scenario: {
      singletons: [
        {
          create: { actions: [{ do: "pause" }] },
          dispose: { actions: [{ on: 1 }] },
          doubleDestroy: "recreate",
          threading: "async",
        },
        { create: { actions: [{ do: "pause" }] }, deadReference: "phoenix", threading: "async" },
      ],
      steps: [{ do: "destroy" }, { on: 1 }],
      interrupted: true,
    },
  },
  {
    name: "shutdown goes on past a held singleton that is redefined as leaky",
    scenario: {
      singletons: [
        { scope: "global", dependsOn: [1] },
        { create: { actions: [{ on: 2 }] } },
        { create: { actions: [{ do: "shutdown" }] }, threading: "async" },
      ],
      steps: [
        { on: 1 },
        { do: "keepAlive" },
        { do: "create", on: 1 },
        { do: "redefine", changes: { lifetime: "leaky" } },
      ],
      interrupted: true,
    },
  },
  {
    name: "a creation that the disposer of a spoilt result awaits starts again",
    scenario: {
      singletons: [
        {
          create: { onAbort: { do: "invalidate", on: 2 }, expireIn: 0 },
          dispose: { actions: [{ on: 1 }] },
          threading: "async",
        },
        { create: { actions: [{ on: 2 }] }, deadReference: "phoenix", threading: "async" },
        {},
      ],
      steps: [{ nextAfter: 0 }],
      interrupted: true,
    },
  },
  {
    name: "the disposer of an abandoned result is not the one to lose its call in a deadlock",
    scenario: {
      singletons: [
        { threading: "async", create: { actions: [{ on: 1, caught: true }] } },
        {
          threading: "async",
          create: slow,
          dispose: { actions: [{ on: 0 }] },
          scope: "versioned(1)",
        },
      ],
      steps: [{ on: 1 }, { do: "redefine", on: 1, changes: { scope: "versioned(3)" } }, { on: 1 }],
    },
  },
  {
    name: "a create that awaits its own refresh() is refused",
    scenario: {
      singletons: [{ threading: "async", create: { actions: [{ do: "refresh" }] } }],
      steps: [{ on: 0 }],
    },
  },
  {
    name: "a refresh() that comes during a synchronous creation settles",
    scenario: {
      singletons: [{ create: { actions: [{ on: 1 }] } }, {}],
      steps: [{ on: 0 }],
      listener: "created",
      reaction: { do: "refresh" },
    },
  },
  {
    name: "an overlapping refresh does not make an instance with a dependent idle",
    scenario: {
      singletons: [{ dependsOn: [1] }, { lifetime: "refCounted(10)", replacement: "overlapping" }],
      steps: [{ on: 0 }, { do: "with", on: 1 }, { do: "refresh", on: 1 }],
    },
  },
  {
    name: "a synchronous with() leaves no lease behind when a listener overtakes it",
    scenario: {
      singletons: [{}],
      steps: [{ do: "with" }],
      listener: "created",
      reaction: { do: "invalidate" },
    },
  },
  {
    name: "refreshIn() does not spin when it falls due in an overridden creation",
    scenario: {
      singletons: [{ threading: "async", create: { ...slow, refreshIn: 3 } }],
      steps: [{ on: 0 }, { do: "override" }, { do: "tick" }],
    },
  },
  {
    name: "a synchronous creation does not begin while a stillborn result is being disposed",
    scenario: {
      singletons: [{ create: { actions: [{ do: "spoil" }] }, dispose: slow }],
      steps: [{ on: 0 }, { on: 0 }],
    },
  },
  {
    name: "a destroy() waits for the disposer of a result that was abandoned and invalidated",
    scenario: {
      singletons: [{ create: { actions: [{ do: "destroy" }, { do: "spoil" }] }, dispose: slow }],
      steps: [{ on: 0 }],
    },
  },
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
  {
    name: "a create() that is given a fake depends on the closing instance behind it",
    scenario: {
      singletons: [
        {
          create: { actions: [{ do: "create", on: 1 }] },
          dispose: { actions: [{ do: "acquire", on: 1 }] },
        },
        { lifetime: "longevity(-1)" },
      ],
      steps: [{}, { do: "override", on: 1 }, { do: "shutdown" }, {}],
    },
  },
  {
    name: "shutdown still waits for a hold when the next creation is refused for a cycle",
    scenario: {
      singletons: [
        { create: { actions: [{ on: 1 }] }, threading: "async", scope: "versioned(3)" },
        { create: { end: "late" }, threading: "async" },
      ],
      steps: [
        {},
        { do: "redefine", changes: { dependsOn: [1, 0] } },
        { do: "destroy", on: 1 },
        { do: "keepAlive" },
        {},
      ],
      interrupted: true,
    },
  },
  {
    name: "a refused create() leaves no node for a hold to be awaited on twice",
    scenario: {
      singletons: [
        { create: { actions: [{ do: "create", on: 2 }] } },
        { create: { actions: [{ on: 2 }] } },
        {},
        { dispose: { actions: [{ do: "acquire", on: 2 }] } },
      ],
      steps: [
        { on: 3 },
        { do: "acquire", on: 1 },
        { do: "keepAlive", on: 2 },
        { do: "destroy", on: 3 },
        { do: "destroy", on: 2 },
        {},
      ],
      interrupted: true,
    },
  },
  {
    name: "a hold on the next instance and a lease on the invalid one each time out",
    scenario: {
      singletons: [
        { create: { actions: [{ do: "acquire", on: 1 }] } },
        { create: { expireIn: 1 } },
      ],
      steps: [
        { do: "keepAlive" },
        { do: "shutdown" },
        {},
        { do: "tick" },
        { do: "keepAlive", on: 1 },
      ],
    },
  },
  {
    name: "an instance depends on what its unawaited create() had to wait for",
    scenario: {
      singletons: [
        { create: { actions: [{ on: 2 }] }, dispose: { actions: [{ on: 1 }] } },
        { create: { actions: [{ do: "create", on: 2 }] } },
        { doubleCreate: "recreate", threading: "async" },
      ],
      steps: [{}, { do: "create", on: 2 }],
    },
  },
  {
    name: "a hold and a lease on an invalid instance each have a wait",
    scenario: {
      singletons: [
        { create: { actions: [{ on: 2 }] } },
        { create: { actions: [{ on: 2 }] } },
        {},
        { dispose: { actions: [{ do: "acquire", on: 2 }] } },
      ],
      steps: [
        { on: 3 },
        { do: "acquire", on: 1 },
        { do: "keepAlive", on: 2 },
        { do: "destroy", on: 3 },
        { do: "spoil", on: 2 },
        {},
      ],
      interrupted: true,
    },
  },
  {
    name: "a new version ends a manual instance, which can have no successor",
    scenario: {
      singletons: [{ creation: "manual", replacement: "overlapping", scope: "versioned(2)" }],
      steps: [{ do: "create" }, { do: "redefine", changes: { scope: "versioned(1)" } }, {}],
    },
  },
  {
    name: "a manual instance is refreshed from its arguments, which go with its dependency",
    scenario: {
      singletons: [
        { creation: "manual", threading: "async", create: { actions: [{ on: 1 }] } },
        { doubleCreate: "recreate" },
      ],
      steps: [
        { do: "create" },
        { do: "refresh" },
        {},
        { do: "create", on: 1 },
        {},
        { do: "create" },
      ],
    },
  },
  {
    name: "an instance goes idle under a dependent that only declares it",
    scenario: {
      singletons: [
        { dependsOn: [1] },
        { lifetime: "refCounted(10, uncounted)", threading: "async" },
      ],
      steps: [{}, { do: "with", on: 1 }, { do: "tick" }, { do: "with", on: 1 }],
    },
  },
  {
    name: "a refresh during shutdown does not take a manual instance from its dependents",
    scenario: {
      singletons: [
        { dispose: { actions: [{ on: 1 }] }, dependsOn: [1] },
        {
          create: { actions: [{ do: "pause" }], refreshIn: 0 },
          creation: "manual",
          threading: "async",
          replacement: "overlapping",
        },
      ],
      steps: [{}, { do: "create", on: 1 }, { do: "tick" }],
      interrupted: true,
    },
  },
  {
    name: "a manual instance can be refreshed while shutdown waits for its dependent",
    scenario: {
      singletons: [
        { dependsOn: [1] },
        { creation: "manual", threading: "async", replacement: "overlapping" },
      ],
      steps: [
        { do: "create", on: 1 },
        { do: "acquire" },
        { do: "shutdown" },
        { do: "refresh", on: 1 },
        { on: 1 },
      ],
    },
  },
  {
    name: "a synchronous use of a new manual version cannot wait for a lease on the old one",
    scenario: {
      singletons: [{ creation: "manual", replacement: "overlapping", scope: "versioned(2)" }],
      steps: [
        { do: "create" },
        { do: "acquire" },
        { do: "redefine", changes: { scope: "versioned(1)" } },
        {},
      ],
    },
  },
  {
    name: "an override that waits does not keep a manual instance from being refreshed",
    scenario: {
      singletons: [{ dependsOn: [1] }, { creation: "manual", threading: "async" }],
      steps: [
        { do: "create", on: 1 },
        { do: "start", on: 0, nextAfter: 1 },
        { do: "acquire" },
        { do: "override", on: 1 },
        { do: "shutdown" },
        { do: "refresh", on: 1 },
        { on: 1 },
      ],
      listener: "none",
    },
  },
  {
    name: "a manual instance leaves no arguments to a version that would keep them",
    scenario: {
      singletons: [{ creation: "manual", replacement: "overlapping", scope: "versioned(2)" }],
      steps: [
        { do: "create" },
        { do: "redefine", changes: { creation: "explicit" } },
        { do: "redefine", changes: { scope: "versioned(1)" } },
        {},
      ],
    },
  },
  {
    name: "a lease that was in line when the leases timed out is not on the next instance",
    scenario: {
      singletons: [
        { doubleCreate: "recreate", access: "forwarding", threading: "exclusive" },
        { dispose: { actions: [{ do: "acquire" }] }, doubleCreate: "recreate" },
      ],
      steps: [
        { on: 1 },
        { do: "create", on: 1 },
        { on: 1 },
        { do: "create" },
        { do: "create", on: 1 },
      ],
      listener: "failed",
      reaction: { do: "release" },
    },
  },
  {
    name: "a creation that drains with its predecessor is told before anybody asks for the next",
    scenario: {
      singletons: [
        {
          create: { actions: [{ on: 1 }, { do: "with", on: 1, pauses: true }] },
          dispose: { actions: [{ do: "create" }] },
          doubleCreate: "recreate",
          threading: "exclusive",
          replacement: "overlapping",
          dependsOn: [1],
        },
        {
          create: { actions: [{ do: "acquire" }] },
          dispose: { actions: [{ unawaited: true }, { do: "create", on: 1 }] },
          lifetime: "refCounted(0)",
          doubleCreate: "recreate",
          replacement: "overlapping",
        },
      ],
      steps: [{ do: "refresh", on: 1 }],
    },
  },
  {
    name: "a new version overlaps although resetAll() has dropped arguments that it does not need",
    scenario: {
      singletons: [{ replacement: "overlapping", scope: "versioned(1)" }],
      steps: [
        { do: "create" },
        { do: "redefine", changes: { scope: "versioned(3)", registry: 1 } },
        { do: "resetAll" },
        {},
      ],
    },
  },
  {
    name: "a new explicit version gets the arguments of an instance that resetAll() did not take",
    scenario: {
      singletons: [{ replacement: "overlapping", creation: "explicit", scope: "versioned(1)" }],
      steps: [
        { do: "create" },
        { do: "redefine", changes: { scope: "versioned(3)", registry: 1 } },
        { do: "resetAll" },
        {},
      ],
    },
  },
  {
    name: "a lease that is refused during a destroy() has still set the instance aside",
    scenario: {
      singletons: [
        {
          key: true,
          create: {
            actions: [
              { do: "acquire", on: 1 },
              { do: "acquire", on: 1 },
            ],
          },
        },
        { key: true },
      ],
      steps: [{}, { do: "override", on: 1 }, { do: "destroy", on: 1 }, { do: "acquire", on: 1 }],
      family: { threading: "exclusive", replacement: "overlapping", max: 2 },
    },
  },
  {
    name: "a hot reload during the refresh of a manual instance leaves it its arguments",
    scenario: {
      singletons: [{ creation: "manual", scope: "global" }],
      steps: [
        { do: "create" },
        { do: "acquire" },
        { do: "refresh" },
        { do: "redefine", changes: {} },
        { do: "release" },
      ],
    },
  },
  {
    name: "a synchronous use of a new version cannot wait for a dependent between two tries",
    scenario: {
      singletons: [
        { scope: "versioned(3)" },
        { create: { actions: [{ on: 0 }], end: "throw" }, threading: "async", attempt: ["retry"] },
      ],
      steps: [{ on: 1 }, { do: "redefine", changes: { scope: "versioned(1)" } }, { on: 0 }],
    },
  },
  {
    name: "a lease taken as the leases time out is not on the next instance",
    scenario: {
      singletons: [
        { doubleCreate: "recreate", access: "forwarding", threading: "async" },
        { dispose: { actions: [{ do: "acquire" }] }, doubleCreate: "recreate" },
      ],
      steps: [{ on: 1 }, { do: "create", on: 1 }, { on: 1 }, { do: "create" }],
      listener: "failed",
      reaction: { do: "resetAll" },
    },
  },
  {
    name: "a new version has no arguments, also if a listener takes the version back",
    scenario: {
      singletons: [{ creation: "manual", scope: "versioned(2)" }],
      steps: [
        { do: "create" },
        { do: "redefine", changes: { creation: "explicit" } },
        { do: "redefine", changes: { scope: "versioned(1)" } },
        {},
      ],
      listener: "disposed",
      reaction: { do: "redefine", changes: { scope: "global" } },
    },
  },
  {
    name: "closing aborts before the disposer, although an earlier signal's listener brings that about",
    scenario: {
      singletons: [
        {
          create: { actions: [{ on: 1 }], end: "hang", onAbort: { do: "shutdown" } },
          lifetime: "leaky",
          threading: "async",
          replacement: "overlapping",
        },
        { create: { watches: true, refreshIn: 0 }, replacement: "overlapping" },
      ],
      steps: [{}],
    },
  },
  {
    name: "a disposer's call that is in line behind a creation that is abandoned does not wait for itself",
    scenario: {
      singletons: [
        {
          create: {
            actions: [
              { on: 1, caught: true },
              { do: "create", on: 1, caught: true },
              { unawaited: true },
            ],
          },
          dispose: { actions: [{ do: "create" }] },
          creation: "manual",
          doubleCreate: "recreate",
          threading: "async",
          replacement: "overlapping",
        },
        {
          create: { actions: [{ do: "pause" }] },
          doubleCreate: "recreate",
          creation: "manual",
          threading: "async",
        },
      ],
      steps: [{ do: "create" }, { do: "create", on: 1 }, { do: "acquire", timeoutMs: 20 }],
    },
  },
  {
    name: "a definition that comes while a call makes way has its say on the next instance",
    scenario: {
      singletons: [
        {
          create: { end: "abort", onAbort: { do: "redefine", changes: { creation: "manual" } } },
          threading: "async",
          replacement: "overlapping",
          scope: "global",
        },
      ],
      steps: [{}, { do: "redefine", changes: { scope: "versioned(2)" } }, {}],
    },
  },
  {
    name: "a synchronous recreate whose disposer brings a definition that waits",
    scenario: {
      singletons: [
        {
          scope: "global",
          doubleCreate: "recreate",
          dispose: { actions: [{ do: "redefine", changes: { threading: "async" } }] },
        },
      ],
      steps: [{ do: "create" }, { do: "create" }, {}],
    },
  },
  {
    name: "a signal's listener cannot create amid a failed try that start() began",
    scenario: {
      singletons: [
        {
          create: { actions: [{ do: "spoil" }], onAbort: { do: "create" } },
          creation: "eager",
          replacement: "overlapping",
          attempt: ["detached"],
        },
      ],
      steps: [{ do: "start" }],
    },
  },
  {
    name: "a signal's listener cannot start() amid a failed try",
    scenario: {
      singletons: [
        {
          create: { actions: [{ do: "spoil" }], onAbort: { do: "start" } },
          creation: "eager",
          replacement: "overlapping",
          attempt: ["detached"],
        },
      ],
      steps: [{ do: "start" }],
    },
  },
  {
    name: "a teardown does not hold back the instance that a bridge waits for",
    scenario: {
      singletons: [
        {
          create: { actions: [{ on: 1 }] },
          dispose: { end: "late" },
          access: "callable",
          threading: "async",
          replacement: "overlapping",
        },
        { create: { refreshIn: 0 }, dispose: { actions: [{}] }, replacement: "overlapping" },
      ],
      steps: [{}, { do: "override", on: 1 }],
      listener: "created",
      reaction: { do: "keepAlive", on: 1 },
    },
  },
  {
    name: "a refresh that has been answered keeps no arguments for a manual definition",
    scenario: {
      singletons: [
        {
          dispose: {
            actions: [{ do: "redefine", changes: { creation: "manual", scope: "versioned(3)" } }],
          },
          replacement: "overlapping",
          scope: "versioned(2)",
        },
      ],
      steps: [{ do: "create" }, { do: "refresh" }, {}],
    },
  },
  {
    name: "an observer cannot create amid a failed try that start() began",
    scenario: {
      singletons: [
        {
          create: { actions: [{ do: "spoil" }] },
          dispose: { actions: [{ do: "with" }] },
          creation: "eager",
          access: "forwarding",
          replacement: "overlapping",
        },
      ],
      steps: [{ do: "start" }],
      listener: "failed",
      reaction: { do: "use" },
    },
  },
  {
    name: "the disposer of a spoilt result is handed what it gets, as its create would be",
    scenario: {
      singletons: [
        { threading: "async" },
        {
          create: { expireIn: 0 },
          dispose: { actions: [{}, { do: "create" }] },
          threading: "async",
        },
      ],
      steps: [{ on: 1 }],
      listener: "created",
      reaction: { do: "refresh" },
    },
  },
  {
    name: "those in line for a lock move to the successor of an instance that a teardown has closed",
    scenario: {
      singletons: [
        {
          create: { expireIn: 1 },
          doubleCreate: "recreate",
          threading: "exclusive",
          replacement: "overlapping",
          attempt: ["detached"],
        },
      ],
      steps: [{ do: "acquire" }, { do: "acquire" }, { do: "create", nextAfter: 0 }],
      listener: "failed",
      reaction: { do: "release" },
      interrupted: true,
    },
  },
  {
    name: "the next in line for a lock is not given an instance that expired behind a fake",
    scenario: {
      singletons: [{ create: { expireIn: 1 }, threading: "exclusive" }],
      steps: [
        { do: "acquire" },
        { do: "acquire" },
        { do: "acquire", timeoutMs: 1 },
        { do: "override" },
      ],
      listener: "failed",
      reaction: { do: "release" },
      interrupted: true,
    },
  },
  {
    name: "an instance goes idle although the idle time ended while its refresh was held back",
    scenario: {
      singletons: [
        { create: { actions: [{ on: 2 }, { on: 1 }] } },
        {
          create: { refreshIn: 0 },
          lifetime: "refCounted(10)",
          threading: "async",
          dependsOn: [2],
        },
        { create: { actions: [{ do: "destroy", on: 2 }] }, threading: "async" },
      ],
      steps: [{}, {}, { do: "destroy" }],
    },
  },
  {
    name: "a refresh that marks a creation between two tries takes what the second makes",
    scenario: {
      singletons: [
        { create: { actions: [{ on: 1 }, {}], times: 1 }, threading: "async", attempt: ["retry"] },
        { create: { actions: [{ do: "keepAlive" }], refreshIn: 0 } },
      ],
      steps: [{}],
      listener: "none",
    },
  },
  {
    name: "past the deadline, a creation that has just failed is not awaited",
    scenario: {
      singletons: [
        { create: { actions: [{ do: "create", on: 2 }] } },
        { dispose: { actions: [{ do: "shutdown", deadlineMs: 0 }] } },
        {
          create: { actions: [{ do: "pause" }] },
          deadReference: "phoenix",
          threading: "async",
          scope: "global",
        },
      ],
      steps: [
        { on: 1 },
        { on: 2 },
        {
          do: "redefine",
          on: 2,
          changes: {
            create: { end: "throw", defers: 1 },
            doubleCreate: "recreate",
            scope: "versioned(1)",
          },
        },
        {},
        { do: "destroy", on: 1 },
        { do: "tick" },
      ],
    },
  },
  {
    name: "all abandoned creations are told before the listener of one has the next begun",
    scenario: {
      singletons: [
        {
          create: { actions: [{ on: 2 }, { on: 1 }] },
          threading: "async",
          replacement: "overlapping",
        },
        {
          create: { actions: [{ on: 2 }], end: "hang", onAbort: {} },
          threading: "async",
          replacement: "overlapping",
        },
        { create: { refreshIn: 0 }, replacement: "overlapping" },
      ],
      steps: [{}],
    },
  },
  {
    name: "a listener that hears of a revival too many cannot create amid it",
    scenario: {
      singletons: [
        {
          dispose: { actions: [{}], endless: true },
          deadReference: "phoenix",
          replacement: "overlapping",
        },
      ],
      steps: [{}],
      listener: "failed",
      reaction: {},
    },
  },
  {
    name: "a lock's limit that begins after a pause with jitter is not taken for early",
    scenario: {
      singletons: [
        { create: { actions: [{ on: 2 }] } },
        { threading: "async", attempt: ["retry", "timeout"], scope: "versioned(3)" },
        { create: { actions: [{ do: "acquire", on: 3 }] }, threading: "async", attempt: ["retry"] },
        { create: { actions: [{ do: "pause" }] }, threading: "exclusive" },
      ],
      steps: [
        {},
        {
          do: "redefine",
          on: 1,
          changes: { create: { actions: [{ do: "with", on: 3, caught: true }, { on: 1 }] } },
        },
        { do: "spoil", on: 2 },
        { on: 1 },
      ],
    },
  },
];
