import type { Axes, ReplacementPolicy } from "../contract/policies.js";
import { direct } from "./access/index.js";
import { lazy } from "./creation.js";
import { fail } from "./dead-reference.js";
import { reuse } from "./double-create.js";
import { ignore } from "./double-destroy.js";
import { automatic } from "./lifetime.js";
import { sequential } from "./replacement.js";
import { perDefinition } from "./scope.js";
import { single } from "./threading/index.js";

export const defaults: Axes & { replacement: ReplacementPolicy } = {
  replacement: sequential,
  creation: lazy,
  lifetime: automatic,
  threading: single,
  doubleCreate: reuse,
  doubleDestroy: ignore,
  deadReference: fail,
  access: direct,
  scope: perDefinition,
};
