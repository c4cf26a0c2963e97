import { unknownOption } from "../../../support/checks.js";
import { type Connection, checkConnection } from "./connection.js";
import { optionError } from "./errors.js";

/** The options of `leader()`. Give all replicas the same durations. */
export interface LeaderOptions {
  /**
   * A connection string, or the config of a `pg.Client`. It must name a host. `undefined` compiles,
   * so that an environment variable can be passed as it is, but is a `CONFIGURATION` error.
   */
  readonly connection: string | object | undefined;
  /** How often the leader checks its session, and a standby tries for the lock. Default 500. */
  readonly heartbeatMs?: number | undefined;
  /**
   * After this long without a heartbeat the leader steps down, and the server ends its session.
   * At least twice `heartbeatMs`. Default 3000.
   */
  readonly heartbeatTimeoutMs?: number | undefined;
  /**
   * The total deadline for noticing a loss and disposing the instance and its dependents, from the
   * last heartbeat that was answered. More than `heartbeatTimeoutMs`. Default 5000.
   */
  readonly stepDownMs?: number | undefined;
  /** How long a winner holds the lock before `create` runs. More than `stepDownMs`. Default 5500. */
  readonly graceMs?: number | undefined;
}

const defaults = { heartbeatMs: 500, heartbeatTimeoutMs: 3000, stepDownMs: 5000, graceMs: 5500 };

type Durations = typeof defaults;

/** The options, checked and with the defaults filled in. */
export interface Settings extends Readonly<Durations> {
  readonly connection: Connection;
}

export function toSettings(options: LeaderOptions): Settings {
  if (Object(options) !== options) {
    throw optionError("needs an object of options. Write leader({ connection }).");
  }
  const known = ["connection", ...Object.keys(defaults)];
  for (const option in options) {
    if (!known.includes(option)) throw unknownOption("leader()", option, known);
  }
  const settings = {
    connection: checkConnection(options.connection),
    heartbeatMs: readDuration(options, "heartbeatMs"),
    heartbeatTimeoutMs: readDuration(options, "heartbeatTimeoutMs"),
    stepDownMs: readDuration(options, "stepDownMs"),
    graceMs: readDuration(options, "graceMs"),
  };
  checkOrder(settings);
  return settings;
}

function readDuration(options: LeaderOptions, option: keyof Durations): number {
  const { [option]: ms = defaults[option] } = options;
  if (Number.isSafeInteger(ms) && ms > 0) return ms;
  // Only a number is quoted: a string in the wrong place may be the connection string.
  const received = typeof ms === "number" ? ms : `a value of type ${typeof ms}`;
  throw optionError(`needs ${option} to be a whole number above 0, but received ${received}.`);
}

function checkOrder({ heartbeatMs, heartbeatTimeoutMs, stepDownMs, graceMs }: Durations): void {
  if (heartbeatTimeoutMs < 2 * heartbeatMs) {
    throw optionError(
      `needs heartbeatTimeoutMs (${heartbeatTimeoutMs}) to be at least twice heartbeatMs (${heartbeatMs}), or a healthy leader would step down. Raise heartbeatTimeoutMs, or lower heartbeatMs.`,
    );
  }
  if (stepDownMs <= heartbeatTimeoutMs) {
    throw optionError(
      `needs stepDownMs (${stepDownMs}) to be more than heartbeatTimeoutMs (${heartbeatTimeoutMs}), or no time would be left for the disposer. Raise stepDownMs, or lower heartbeatTimeoutMs.`,
    );
  }
  if (graceMs <= stepDownMs) {
    throw optionError(
      `needs graceMs (${graceMs}) to be more than stepDownMs (${stepDownMs}), or a successor could start before the old leader has stopped. Raise graceMs, or lower stepDownMs.`,
    );
  }
}
