import { controllerOf, type Origin } from "./records.js";

/** The first argument of `create`. It is also the holder's record of that call. */
export class Context implements Origin {
  declare invalidate: () => void;
  declare controller?: AbortController;

  get signal(): AbortSignal {
    return controllerOf(this).signal;
  }
}
