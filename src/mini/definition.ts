import type { Axes } from "../contract/policies.js";
import { direct } from "../policies/access/index.js";
import { lazy } from "../policies/creation.js";
import { fail } from "../policies/dead-reference.js";
import { reuse } from "../policies/double-create.js";
import { ignore } from "../policies/double-destroy.js";
import { automatic } from "../policies/lifetime.js";
import { perDefinition } from "../policies/scope.js";
import { single } from "../policies/threading/index.js";

/** The options of one `singleton()`, with the defaults filled in. Copies of `/mini` share these. */
export interface Definition extends Axes {
  name?: string;
  create: (context: unknown, ...args: unknown[]) => unknown;
  dispose?: ((instance: unknown) => unknown) | string | undefined;
}

export type Members = Record<string, unknown>;

/** One literal, since spreading the defaults would be most of the cost of a definition. */
export const withDefaults = (options: Members): Definition & Members => ({
  name: options.name as string,
  create: options.create as Definition["create"],
  dispose: options.dispose as Definition["dispose"],
  creation: lazy,
  lifetime: automatic,
  threading: single,
  doubleCreate: reuse,
  doubleDestroy: ignore,
  deadReference: fail,
  access: direct,
  scope: perDefinition,
});
