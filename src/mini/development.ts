/** What a production build leaves out. The rest of `/mini` reaches it only through `development`. */
import { refCounted } from "../policies/lifetime.js";
import {
  checkCall,
  checkCallback,
  checkCategory,
  checkDefinition,
  refuseRestOfContext,
} from "./checks.js";
import { explain } from "./messages.js";

/** The build shortens these names. */
interface Aids {
  explain: typeof explain;
  checkDefinition: typeof checkDefinition;
  checkCategory: typeof checkCategory;
  checkCall: typeof checkCall;
  checkCallback: typeof checkCallback;
  refuseRestOfContext: typeof refuseRestOfContext;
  checkedRefCounted: typeof refCounted;
}

const aids: Aids = {
  explain,
  checkDefinition,
  checkCategory,
  checkCall,
  checkCallback,
  refuseRestOfContext,
  checkedRefCounted: refCounted,
};

/** In this form a bundler can see which it is. */
function unlessProduction(): Aids | undefined {
  try {
    if (process.env.NODE_ENV !== "production") return aids;
  } catch {
    // A browser has no `process`, and Deno may deny access to the environment.
    return aids;
  }
  return undefined;
}

export const development = /* @__PURE__ */ unlessProduction();
