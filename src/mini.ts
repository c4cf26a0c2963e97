/**
 * The holder alone: singletons with no dependencies between them and no shutdown, in a few kilobytes.
 *
 * @packageDocumentation
 */
export { type ErrorCode, SingletonError } from "./contract/errors.js";
export type {
  AccessPolicy,
  BuiltIn,
  CreationPolicy,
  DeadReferencePolicy,
  DoubleCreatePolicy,
  DoubleDestroyPolicy,
  LifetimePolicy,
  Operations,
  Policy,
  PolicyContext,
  Provision,
  ScopePolicy,
  Slot,
  ThreadingPolicy,
  TypeMap,
  Unchanged,
} from "./contract/policies.js";
export type { CreateContext, Lease, State } from "./contract/types.js";
export { category, invalidate, singleton, watch } from "./mini/functions.js";
export { access, creation, lifetime, threading } from "./mini/policies.js";
export type {
  AsyncHandle,
  Handle,
  HandleFor,
  InstanceContext,
  LeaseOptions,
  SingletonOptions,
  SyncHandle,
} from "./mini/types.js";
export type { DeepReadonly, ReadonlyView } from "./policies/access/readonly.js";
export { deadReference } from "./policies/dead-reference.js";
export { doubleCreate } from "./policies/double-create.js";
export { doubleDestroy } from "./policies/double-destroy.js";
export { scope } from "./policies/scope.js";
