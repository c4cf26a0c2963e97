/** Where a process stands in the election, for `leadership()`. */
import { SingletonError } from "../../contract/errors.js";
import type { Slot } from "../../contract/policies.js";
import { candidacyOf } from "./candidacy.js";

/** What `leadership()` gives: this process's part in an election at one moment. */
export type Leadership =
  | {
      /** It holds the lock, from just before `create` runs until the disposer has finished. */
      readonly role: "leader";
      /** The fencing token: higher for each later leader. */
      readonly token: bigint;
    }
  | {
      /** It waits to be elected, has lost touch with the server, or is not in the election. */
      readonly role: "standby" | "unreachable" | "idle";
      /** Only a leader has a token. */
      readonly token: undefined;
    };

/** How one term is going. Another copy of this code may read it. */
export interface Standing {
  /** As last known: `session` has the final word. */
  role: Leadership["role"];
  /** The last link on which the server answered. */
  session?: { isLost(): boolean } | undefined;
  /** Absent before it has won, and where the server gives none. */
  token?: bigint | undefined;
  /** Whether it won, and then lost the lock. */
  deposed?: true;
}

/** A singleton under another policy has no `newest`. */
const recordOf = (slot: Slot) =>
  slot.memo<{ newest?: Standing }>("policy-singleton.leadership.1", () => ({}));

/** Notes that the singleton is in an election that gives tokens. */
export function enrol(slot: Slot): void {
  recordOf(slot).newest ??= { role: "idle" };
}

/** The standing of a new term. One that follows a loss has not heard from the server since. */
export function beginStanding(slot: Slot): Standing {
  const record = recordOf(slot);
  const followsLoss = candidacyOf(slot).setbacks > 0 && record.newest?.deposed;
  record.newest = { role: followsLoss ? "unreachable" : "standby" };
  return record.newest;
}

export function leadershipOf(slot: Slot): Leadership {
  const { newest } = recordOf(slot);
  if (!newest) throw noElectionError(slot.name);
  const { role, session, token } = newest;
  if (role !== "idle" && session?.isLost()) return { role: "unreachable", token: undefined };
  if (role !== "leader") return { role, token: undefined };
  if (token === undefined) throw noTokenError(slot.name);
  return { role, token };
}

function noElectionError(name: string): SingletonError {
  const detail =
    "is in no election, so leadership() has nothing to tell. Give it threading: leader({ connection }) or storeLeader({ store }).";
  return new SingletonError("CONFIGURATION", name, detail);
}

function noTokenError(name: string): SingletonError {
  const detail =
    "leads, but has no fencing token for leadership() to give. Use PostgreSQL 12 or later, and grant its user EXECUTE on pg_logical_emit_message.";
  return new SingletonError("CONFIGURATION", name, detail);
}
