/** Disposes an instance. Its members are for when teardown gives up waiting. */
export interface Disposer {
  (): unknown;
  /** Lets go of what the instance still holds. */
  force?(): unknown;
  /** Says what that is and what to do about it, in place of the usual advice of the `TIMEOUT`. */
  remedy?(): string;
}
