/** The part of the Web Locks API that is used, so that the declarations need no DOM types. */
export interface WebLocks {
  /** Holds the lock until the result of `granted` settles. Rejects if it is stolen before that. */
  request(name: string, options: { signal: AbortSignal }, granted: () => unknown): Promise<unknown>;
  query(): Promise<unknown>;
}

export function webLocks(): WebLocks | undefined {
  return (globalThis as { navigator?: { locks?: WebLocks } }).navigator?.locks;
}
