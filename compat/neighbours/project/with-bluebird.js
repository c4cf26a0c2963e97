const Bluebird = require("bluebird");
const { singleton, threading } = require("policy-singleton");

if (process.argv[2] === "asyncHooks") Bluebird.config({ asyncHooks: true });

const db = singleton({
  name: "db",
  threading: threading.async,
  create: () => Bluebird.resolve().then(() => Bluebird.delay(50, "db")),
});

const callers = [db.get(), Bluebird.resolve().then(() => db.get())];
Promise.all(callers.map((caller) => caller.catch((error) => error.code))).then((served) =>
  console.log(JSON.stringify(served)),
);
