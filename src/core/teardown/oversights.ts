/** Warns of what a teardown has left down, or left open, without anybody having meant that. */
import { hostProcess } from "../../platform/host.js";
import { probe } from "../../platform/probe.js";
import { after } from "../../platform/timers.js";
import { isDestroyed, isShuttingDown, nameOf, stateOf } from "../state/cell.js";
import type { Cell, Live, Node } from "../state/records.js";
import { warn } from "../state/warnings.js";

/** How long a server has to come back. */
const graceMs = 1000;

const closingMethods = ["close", "end", "quit", "disconnect", "$disconnect"];

/** Whether it is a server that listens, or an app such as Fastify's that has one. */
export function isListening({ stage }: Node): boolean {
  const { value } = stage as Partial<Live>;
  return (probe(value, "listening") ?? probe(probe(value, "server"), "listening")) === true;
}

/** Call when `server` has gone on account of `dependency`. */
export function expectBack(server: Cell, dependency: Cell): void {
  const { registry } = server.definition;
  const { epoch } = registry;
  const host = hostProcess();
  const pending = server.slot.memo<{ stop?(): void }>("policy-singleton.expected", () => ({}));
  const stop = () => {
    cancel();
    host?.off?.("beforeExit", look);
  };
  const look = () => {
    stop();
    const isEnding = [registry, dependency.definition.registry].some(isShuttingDown);
    if (isEnding || registry.epoch !== epoch || isDestroyed(dependency)) return;
    if (stateOf(server) !== "virgin") return;
    const name = `"${nameOf(dependency)}"`;
    const remedy = `Only list ${name} in its dependsOn, or make it eager and call start() again.`;
    warn(
      server,
      "down",
      `stopped listening when ${name} was disposed, and is still down. ${remedy}`,
    );
  };
  const cancel = after(graceMs, look, false);
  pending.stop?.();
  pending.stop = stop;
  host?.on?.("beforeExit", look);
}

/** Whether `value` has such a method. Runs no getter. */
function hasMethod(value: unknown, name: string): boolean {
  try {
    for (let owner = value; owner; owner = Object.getPrototypeOf(owner)) {
      const member = Object.getOwnPropertyDescriptor(owner, name);
      if (member) return typeof member.value === "function";
    }
  } catch {
    // A proxy that refuses to be looked at.
  }
  return false;
}

/** Call when shutdown has taken the instance. */
function checkForDisposer({ cell, attempt }: Node): void {
  if (!attempt?.provision || attempt.provision.dispose || attempt.cleanups) return;
  const { value } = attempt.provision;
  // A stream that has no default disposer, such as stdout, is meant to stay open.
  const method = !hasMethod(value, "cork") && closingMethods.find((name) => hasMethod(value, name));
  const remedy = `Write dispose: "${method}", or dispose() {} if nothing is to be done.`;
  if (method) warn(cell, "open", `has no disposer, so shutdown() left it open. ${remedy}`);
}

/** The check, except in production. Written as `hookCheck` is, so that a bundler can leave it out. */
export function disposerCheck(): typeof checkForDisposer | undefined {
  try {
    if (process.env.NODE_ENV !== "production") return checkForDisposer;
  } catch {
    return checkForDisposer;
  }
  return undefined;
}
