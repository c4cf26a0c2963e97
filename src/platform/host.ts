/** Node's `process`, or a compatible runtime's, which may lack any member. */
export function hostProcess(): Partial<NodeJS.Process> | undefined {
  const host: Partial<NodeJS.Process> | undefined = globalThis.process;
  // Next.js's edge runtime has a stand-in whose functions all throw.
  return host?.versions?.node ? host : undefined;
}

// Where the runtime lacks these two, compilers that lower `using` look for the registered symbols.
export function disposeSymbol(): typeof Symbol.dispose {
  return Symbol.dispose ?? Symbol.for("Symbol.dispose");
}

export function asyncDisposeSymbol(): typeof Symbol.asyncDispose {
  return Symbol.asyncDispose ?? Symbol.for("Symbol.asyncDispose");
}

export function isProduction(): boolean {
  try {
    // Spelt out in full, because that is the text that bundlers replace.
    return process.env.NODE_ENV === "production";
  } catch {
    // A browser has no `process`, and Deno may deny access to the environment.
    return false;
  }
}

/** Whether this is Cloudflare Workers, where a pending promise dies with the request that made it. */
export function bindsToRequests(): boolean {
  return "WebSocketPair" in globalThis;
}
