/** The faults of the first release, each with a scenario that shows it and the model's verdict. */

const pause = { do: "pause" };
const connecting = { threading: "async", create: { actions: [pause] } };
const abandonedEarly = /7 is broken: \S+ was abandoned before its turn/;
const needlessTimeout = /7 is broken: \S+ timed out, though no user code/;

export const faults = [
  {
    fault: "shutdown abandons the database that a server's request is connecting",
    verdict: abandonedEarly,
    scenario: {
      singletons: [{ dependsOn: [1] }, connecting],
      steps: [{ on: 0 }, { on: 1 }, { do: "shutdown" }],
    },
  },
  {
    fault: "shutdown abandons a database that is first used while another disposer runs",
    verdict: abandonedEarly,
    scenario: {
      singletons: [{ dependsOn: [1] }, connecting, { dispose: { actions: [pause] } }],
      steps: [{ on: 0 }, { on: 2 }, { do: "shutdown" }, { on: 1 }, { do: "resume" }],
    },
  },
  {
    fault: "shutdown abandons a creation that another creation awaits",
    verdict: abandonedEarly,
    scenario: {
      singletons: [{ threading: "async", create: { actions: [{ on: 1 }] } }, connecting],
      steps: [{ on: 0 }, { do: "shutdown" }],
    },
  },
  {
    fault: "shutdown abandons a creation before a server of lower longevity has gone",
    verdict: abandonedEarly,
    scenario: {
      singletons: [{ lifetime: "longevity(-1)" }, connecting],
      steps: [{ on: 0 }, { on: 1 }, { do: "shutdown" }],
    },
  },
  {
    fault: "a disposer waits for itself at shutdown",
    verdict: needlessTimeout,
    scenario: {
      singletons: [
        { threading: "async", deadReference: "phoenix", dispose: { actions: [pause, { on: 1 }] } },
        { threading: "async", deadReference: "phoenix", create: { actions: [{ on: 0 }] } },
      ],
      steps: [{ on: 0 }, { do: "shutdown" }],
    },
  },
  {
    fault: "a disposer waits for itself in a recreate",
    verdict: needlessTimeout,
    scenario: {
      singletons: [
        { threading: "async", doubleCreate: "recreate", dispose: { actions: [pause, { on: 0 }] } },
      ],
      steps: [{ on: 0 }, { do: "create" }],
    },
  },
  {
    fault: "a disposer waits for itself in an idle disposal",
    verdict: needlessTimeout,
    scenario: {
      singletons: [
        { threading: "async", lifetime: "refCounted(0)", dispose: { actions: [pause, { on: 0 }] } },
      ],
      steps: [{ do: "with" }],
    },
  },
  {
    fault: "the get() of a keepAlive() holder waits behind a recreate that waits for that hold",
    verdict: /7 is broken: \S+get\(\) is kept waiting, though \S+ is live/,
    scenario: {
      singletons: [{ ...connecting, doubleCreate: "recreate" }],
      steps: [{ do: "keepAlive" }, { do: "create" }, { do: "create" }, { on: 0 }, { do: "resume" }],
    },
  },
  {
    fault: "destroy() disposes a former dependent that was rebuilt without it",
    verdict: /2 is broken: \S+ was disposed for no reason/,
    scenario: {
      singletons: [
        { create: { actions: [{ on: 2 }], times: 1 } },
        { dependsOn: [2], dispose: { actions: [pause] } },
        {},
      ],
      steps: [
        { on: 0 },
        { on: 1 },
        { do: "destroy", on: 2 },
        { do: "destroy" },
        { do: "create" },
        { do: "resume" },
      ],
    },
  },
];
