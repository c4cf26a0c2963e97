/**
 * Singletons composed from small policies, with ordered shutdown.
 *
 * @packageDocumentation
 */
export { category } from "./category.js";
export { Singleton } from "./classes/base-class.js";
export { singletonOf } from "./classes/singleton-of.js";
export { type ErrorCode, SingletonError } from "./contract/errors.js";
export type {
  AccessPolicy,
  AttemptPolicy,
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
  ReplacementPolicy,
  ScopePolicy,
  Slot,
  ThreadingPolicy,
  TypeMap,
  Unchanged,
} from "./contract/policies.js";
export type {
  AsyncHandle,
  CreateContext,
  Handle,
  Inspection,
  InstanceContext,
  Lease,
  LeaseOptions,
  Registry,
  ShutdownOptions,
  SingletonEvent,
  SingletonInfo,
  StartOptions,
  State,
  SyncHandle,
  TeardownOptions,
} from "./contract/types.js";
export { keyed } from "./features/keyed/index.js";
export { toMermaid } from "./features/mermaid.js";
export {
  createRegistry,
  inspect,
  observe,
  shutdown,
  shutdownSignal,
  start,
} from "./features/registry.js";
export { invalidate, refresh } from "./features/replace.js";
export { untracked } from "./features/untracked.js";
export { watch } from "./features/watch.js";
export { access } from "./policies/access/index.js";
export type { DeepReadonly, ReadonlyView } from "./policies/access/readonly.js";
export { attempt } from "./policies/attempt/index.js";
export { creation } from "./policies/creation.js";
export { deadReference } from "./policies/dead-reference.js";
export { doubleCreate } from "./policies/double-create.js";
export { doubleDestroy } from "./policies/double-destroy.js";
export { lifetime } from "./policies/lifetime.js";
export { replacement } from "./policies/replacement.js";
export { scope } from "./policies/scope.js";
export { threading } from "./policies/threading/index.js";
export type { AsyncMethods, MethodView } from "./policies/threading/method-view.js";
export { singleton } from "./singleton.js";
export type { SingletonClass } from "./types/classes.js";
export type { AnyHandle, HandleFor } from "./types/handles.js";
export type { Keyed, KeyedOptions } from "./types/keyed.js";
export type { Policies, SingletonOptions } from "./types/options.js";
