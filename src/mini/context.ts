import { aids } from "./aids.js";
import { dead } from "./errors.js";
import { controllerOf, type Holder, type Origin } from "./records.js";
import { withdraw } from "./teardown.js";

/**
 * The first argument of `create`, and also the holder's record of that call. Its members are made when
 * they are read, since most calls of `create` read none.
 */
export class Context implements Origin {
  readonly #holder: Holder;
  #invalidate: (() => void) | undefined;
  declare spoilt?: unknown;

  static {
    aids?.refuseRestOfContext(Context, (context) => context.#holder);
  }

  constructor(holder: Holder) {
    this.#holder = holder;
  }

  get signal(): AbortSignal {
    return controllerOf(this).signal;
  }

  get invalidate(): () => void {
    this.#invalidate ??= () => {
      const holder = this.#holder;
      if (this !== holder.origin) return;
      if (holder.provision) withdraw(holder);
      else this.spoilt ??= dead(holder, "invalidate");
    };
    return this.#invalidate;
  }
}
