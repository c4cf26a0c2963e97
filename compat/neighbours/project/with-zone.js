require("zone.js/node");
const { attempt, inspect, singleton, threading } = require("policy-singleton");

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const outcome = (promise) => promise.catch((error) => error.code);
const define = (name, create) => singleton({ name, threading: threading.async, create });
const dependenciesOf = (name) =>
  inspect()
    .singletons.find((info) => info.name === name)
    .dependencies.map((each) => each.name);

async function main() {
  const early = define("early", () => 1);
  const late = define("late", () => 1);
  const unrelated = define("unrelated", () => 1);
  // Its `then` comes first, so zone.js runs all the callbacks below in this creation's async context.
  const db = define("db", () =>
    Promise.resolve(early.get())
      .then(() => sleep(50))
      .then(() => late.get())
      .then(() => "db"),
  );
  const callers = [
    db.get(),
    Promise.resolve().then(() => db.get()),
    Promise.resolve().then(() => sleep(1).then(() => db.get())),
    Promise.resolve().then(async () => {
      await undefined;
      return db.get();
    }),
    Promise.resolve().then(() => unrelated.get()),
  ];
  const served = await Promise.all(callers.map(outcome));

  const loop = define("loop", () => sleep(1).then(() => loop.get()));
  const request = Zone.current.fork({ name: "request", properties: { user: "ada" } });
  const user = define("user", () => Zone.current.get("user"));
  const detached = singleton({
    threading: threading.async,
    attempt: attempt.detached,
    create: () => sleep(1).then(() => Zone.current.get("user") ?? "nobody"),
  });
  return {
    served,
    dependencies: dependenciesOf("db"),
    cycle: await outcome(loop.get()),
    user: await request.run(() => user.get()),
    detachedUser: await request.run(() => detached.get()),
  };
}

main().then((seen) => console.log(JSON.stringify(seen)));
