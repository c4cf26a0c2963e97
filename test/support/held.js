// For tests of the default disposers that run in the test's own process.
import { createRegistry, singleton } from "../../src/index.js";

/** Makes `instance` a singleton with no `dispose`. Returns what shuts it down. */
export function held(instance) {
  const registry = createRegistry();
  singleton({ name: "held", registry, create: () => instance }).get();
  return (timeoutMs = 20_000) => registry.shutdown({ timeoutMs });
}

// A shared key stands in for a certificate.
const psk = Buffer.alloc(32, 1);
const tls = { ciphers: "PSK+HIGH", maxVersion: "TLSv1.2" };
export const pskServer = { ...tls, pskCallback: () => psk };
export const pskClient = {
  ...tls,
  pskCallback: () => ({ psk, identity: "client" }),
  checkServerIdentity() {},
};
