/** The checks and the explanations of errors. A page in production has none: see aids-in-page.ts. */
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
export interface Aids {
  explain: typeof explain;
  checkDefinition: typeof checkDefinition;
  checkCategory: typeof checkCategory;
  checkCall: typeof checkCall;
  checkCallback: typeof checkCallback;
  refuseRestOfContext: typeof refuseRestOfContext;
  checkedRefCounted: typeof refCounted;
}

export const aids: Aids | undefined = {
  explain,
  checkDefinition,
  checkCategory,
  checkCall,
  checkCallback,
  refuseRestOfContext,
  checkedRefCounted: refCounted,
};
