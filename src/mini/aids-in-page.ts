/** Takes the place of aids.ts in the build for browsers, so that a page in production goes without. */
import { aids as all } from "./aids.js";

/** In this form a bundler can see which it is. */
function unlessProduction(): typeof all {
  try {
    if (process.env.NODE_ENV !== "production") return all;
  } catch {
    // A page with no bundler has no `process`.
    return all;
  }
  return undefined;
}

export const aids = /* @__PURE__ */ unlessProduction();
