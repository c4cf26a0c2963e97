/** Ways to break the nine rules of teardown, each with a scenario that shows it and the verdict. */

const pause = { do: "pause" };
const slowToGo = { actions: [pause] };
const uses = (on) => ({ actions: [{ on }] });
const outlived = /3 is broken: \S+ was disposed while its dependent/;

export const brokenRules = [
  {
    rule: 1,
    flaw: "does not read dependsOn again at a birth",
    find: "const declared = readDeclared(cell);",
    put: "const declared = cell.next?.declared ?? readDeclared(cell);",
    verdict: outlived,
    scenario: {
      singletons: [{ dependsOn: [1] }, { scope: "global" }, {}],
      steps: [
        { on: 0 },
        { do: "redefine", on: 1, changes: { dependsOn: [2] } },
        { on: 1 },
        { on: 2 },
      ],
    },
  },
  {
    rule: 2,
    flaw: "does not pass the users of an instance to the next",
    target: "handOver",
    body: "",
    verdict: outlived,
    scenario: {
      singletons: [{ dependsOn: [1] }, {}],
      steps: [{ on: 0 }, { on: 1 }, { do: "refresh", on: 1 }],
    },
  },
  {
    rule: 3,
    flaw: "does not mark what links to a marked node",
    find: "this.admit(user);",
    put: ";",
    verdict: outlived,
    scenario: {
      singletons: [{ create: uses(1) }, {}],
      steps: [{ do: "acquire", on: 1 }, { do: "destroy", on: 1 }, { on: 0 }, { do: "release" }],
    },
  },
  {
    rule: 4,
    flaw: "ignores longevity",
    find: "[definitionOf(node).lifetime.longevity,",
    put: "[0,",
    verdict: /3 is broken: .* before its turn: .* has a lower longevity/,
    scenario: { singletons: [{}, { lifetime: "longevity(1)" }], steps: [{ on: 0 }, { on: 1 }] },
  },
  {
    rule: 4,
    flaw: "takes the oldest first",
    target: "orderOf",
    body: "return -real(...args);",
    verdict: /3 is broken: .* before its turn: .* is newer/,
    scenario: { singletons: [{}, {}], steps: [{ on: 0 }, { on: 1 }] },
  },
  {
    rule: 4,
    flaw: "abandons a creation before its users have gone",
    find: "return node.users?.size ?",
    put: 'return node.stage.phase !== "creating" && node.users?.size ?',
    verdict: /7 is broken: \S+ was abandoned before its turn/,
    scenario: {
      singletons: [
        { dependsOn: [1], lifetime: "longevity(1)" },
        { threading: "async", create: slowToGo },
      ],
      steps: [{ on: 0 }, { on: 1 }, { do: "shutdown" }],
    },
  },
  {
    rule: 5,
    flaw: "closes the dependents at once",
    find: "this.begin(roots);",
    put: "for (const node of this.marks.all.keys()) this.close(node); this.begin(roots);",
    verdict: /7 is broken: \S+with\(\) failed with a groundless IN_USE/,
    scenario: {
      singletons: [{ dependsOn: [1], dispose: slowToGo }, { dependsOn: [2] }, {}],
      steps: [{ on: 0 }, { on: 1 }, { on: 2 }, { do: "destroy", on: 2 }, { do: "with", on: 1 }],
    },
  },
  {
    rule: 5,
    flaw: "does not close the root of a destroy() at once",
    find: "for (const root of roots) this.close(root);",
    put: "",
    verdict: /4 is broken: .* after its destroy\(\) had begun/,
    scenario: {
      singletons: [{ dependsOn: [1], dispose: slowToGo }, {}],
      steps: [{ on: 0 }, { on: 1 }, { do: "destroy", on: 1 }, { do: "with", on: 1 }],
    },
  },
  {
    rule: 6,
    flaw: "does not look through an unborn node",
    find: "enter(user);",
    put: ";",
    verdict: outlived,
    scenario: {
      singletons: [{ dependsOn: [1] }, { dependsOn: [2] }, {}],
      steps: [{ on: 0 }, { on: 2 }],
    },
  },
  {
    rule: 6,
    flaw: "does not wait at shutdown for a hold on an unborn node",
    find: "(isHeld(node) && definitionOf(node).registry === registry)",
    put: "false",
    verdict: /4 is broken: \S+ did not wait for a keepAlive/,
    scenario: { singletons: [{}], steps: [{ do: "keepAlive" }] },
  },
  {
    rule: 7,
    flaw: "spares every dependent in a recreate",
    target: "sparesWaiting",
    body: "return () => true;",
    verdict: outlived,
    scenario: {
      singletons: [{ create: uses(1) }, { doubleCreate: "recreate" }],
      steps: [{ on: 0 }, { do: "create", on: 1 }],
    },
  },
  {
    rule: 7,
    flaw: "does not spare the dependents of a forwarded instance",
    find: "const followed = !superseded &&",
    put: "const followed = false &&",
    verdict: /2 is broken: \S+ was disposed for no reason/,
    scenario: {
      singletons: [{ dependsOn: [1] }, { doubleCreate: "recreate", access: "forwarding" }],
      steps: [{ on: 0 }, { do: "create", on: 1 }, { do: "create", on: 1 }],
    },
  },
  {
    rule: 7,
    flaw: "takes a declared dependent with an invalid instance",
    find: "user.needs?.get(node) === handed",
    put: "true",
    verdict: /2 is broken: \S+ was disposed for no reason/,
    scenario: {
      singletons: [{ dependsOn: [1] }, {}],
      steps: [{ on: 0 }, { on: 1 }, { do: "invalidate", on: 1 }],
    },
  },
  {
    rule: 8,
    flaw: "rebuilds a dependent while the teardown goes on",
    target: "isHeldBack",
    body: "return false;",
    verdict: /3 is broken: \S+ was begun before the teardown that took/,
    scenario: {
      singletons: [
        { threading: "async", dependsOn: [2] },
        { dependsOn: [2], dispose: slowToGo },
        {},
      ],
      steps: [{ on: 2 }, { on: 1 }, { on: 0 }, { do: "destroy", on: 2 }, { on: 0 }],
    },
  },
  {
    rule: 8,
    flaw: "holds a dependent back while the teardown waits on a lease",
    find: ".some(mayNeedIt)",
    put: ".some(() => false)",
    verdict: /7 is broken: .* only a lease holds up the teardown/,
    scenario: {
      singletons: [{ threading: "async", dependsOn: [1] }, {}],
      steps: [{ on: 0 }, { do: "acquire", on: 1 }, { do: "destroy", on: 1 }, { on: 0 }],
    },
  },
  {
    rule: 9,
    flaw: "does not mark what is born during a shutdown",
    find: "runs.add(this);\n    realm.claiming.add(this);",
    put: "runs.add(this);",
    verdict: /2 is broken: \S+shutdown\(\) ended while/,
    scenario: { singletons: [{ dispose: uses(1) }, {}], steps: [{ on: 0 }] },
  },
  {
    rule: 9,
    flaw: "does not cut off endless revival",
    find: "const mostGenerations = 100;",
    put: "const mostGenerations = Infinity;",
    verdict: /5 is broken: .* never ends/,
    scenario: {
      singletons: [1, 0].map((on) => ({
        deadReference: "phoenix",
        dispose: { ...uses(on), endless: true },
      })),
      steps: [{ on: 0 }],
    },
  },
];
