import { lifetime, singleton, threading } from "policy-singleton/mini";
import { connect } from "./connect.js";

export const socket = singleton({
  threading: threading.async,
  lifetime: lifetime.refCounted({ idleMs: 50 }),
  create: connect,
  dispose: "close",
});
