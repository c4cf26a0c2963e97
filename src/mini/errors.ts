/** The errors that `/mini` raises in more than one place. */
import { SingletonError } from "../contract/errors.js";

type Named = { readonly name: string };

export const needs = ({ name }: Named, remedy: string) =>
  new SingletonError("CONFIGURATION", name, `needs ${remedy}.`);

export const needsMain = (named: Named, feature: string) =>
  needs(named, `"policy-singleton" for ${feature}, not "policy-singleton/mini"`);

export const needsAsync = (named: Named) => needs(named, "threading.async for its create");

export const needsDisposer = (named: Named) => needs(named, "a function or method for its dispose");

export const dead = ({ name }: Named, detail: string) =>
  new SingletonError("DEAD_REFERENCE", name, detail);

export const interrupted = (named: Named) =>
  dead(named, "was destroyed during its create. Await get() first.");

export const report = (error: unknown) => console.error(error);
