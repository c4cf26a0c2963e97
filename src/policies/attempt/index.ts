import { cooldown } from "./cooldown.js";
import { detached } from "./detached.js";
import { retry } from "./retry.js";
import { timeout } from "./timeout.js";

/** How each creation is tried. Give one policy, or a list with the outermost first. */
export const attempt = {
  /** Fails a try with `TIMEOUT` after `ms` and aborts its signal. A late result is disposed. */
  timeout,
  /** Tries again after a failure, with pauses that double. Callers wait, and get the last error. */
  retry,
  /** After a failure, calls get the same error at once, for a pause that doubles until a success. */
  cooldown,
  /** Runs `create` in the async context of the definition, not in that of the first caller. */
  detached,
} as const;
