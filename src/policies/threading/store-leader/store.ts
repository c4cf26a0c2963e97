/** Where `storeLeader()` keeps who leads. The store decides: its clock alone says when a term has run out. */
export interface LeaderStore {
  /**
   * In one atomic step and by the store's clock: begins a term if there is none or it has run out,
   * or extends this holder's, to `ttlMs` from now. Gives the term's token, higher for each later
   * term, or nothing if another has it.
   */
  claim(name: string, holder: string, ttlMs: number): Promise<bigint | undefined>;
  /** Ends the term now, if it is this holder's. */
  release(name: string, holder: string): Promise<void>;
}
