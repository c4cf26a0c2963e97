/** A `LeaderStore` in memory, on the wall clock. */
export function memoryStore() {
  const terms = new Map();
  let lastToken = 0n;
  const live = (name) => (terms.get(name)?.endsAt > Date.now() ? terms.get(name) : undefined);
  const store = {
    async claim(name, holder, ttlMs) {
      const term = live(name) ?? { holder, token: ++lastToken };
      if (term.holder !== holder) return undefined;
      terms.set(name, { ...term, endsAt: Date.now() + ttlMs });
      return term.token;
    },
    async release(name, holder) {
      if (terms.get(name)?.holder === holder) terms.delete(name);
    },
  };
  return { ...store, live, forget: () => terms.clear() };
}
