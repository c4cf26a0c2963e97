// Compiled, never run: a user who has the DOM's types and none of Node's.
import { singleton, threading } from "policy-singleton";
import { override } from "policy-singleton/testing";

export const settings = singleton({
  threading: threading.async,
  create: ({ signal }) => fetch("/settings", { signal }),
});

export const fake = () => override(settings, new Response());
