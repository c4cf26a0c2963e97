import { doubleDestroy, singleton } from "policy-singleton";
import { tour } from "./tour.js";

globalThis.tour = tour;

// The default registry looks for exit hooks, and this policy for NODE_ENV.
globalThis.destroyTwice = async () => {
  const log = singleton({ doubleDestroy: doubleDestroy.assert, create: () => 0, dispose() {} });
  log.get();
  await log.destroy();
  return log.destroy().then(
    () => "ignored",
    (error) => error.code,
  );
};
