import type { InstanceContext } from "../contract/types.js";
import { dead, needsMain } from "./errors.js";
import { controllerOf, type Life } from "./records.js";
import { withdraw } from "./teardown.js";

/** The first argument of `create`. What `/mini` leaves out is refused, never ignored. */
export class Context implements InstanceContext {
  readonly #life: Life;
  declare readonly invalidate: () => void;

  constructor(life: Life) {
    const { holder } = life;
    this.#life = life;
    this.invalidate = () => {
      if (life.phase === "creating")
        life.spoilt ??= dead(holder, "was invalidated during its create. Try again.");
      else if (life === holder.life) withdraw(holder);
    };
  }

  get signal(): AbortSignal {
    return controllerOf(this.#life).signal;
  }

  get closing(): never {
    throw needsMain(this.#life.holder, "closing");
  }

  get defer(): never {
    throw needsMain(this.#life.holder, "defer");
  }

  get expireIn(): never {
    throw needsMain(this.#life.holder, "expireIn");
  }

  get refreshIn(): never {
    throw needsMain(this.#life.holder, "refreshIn");
  }
}
