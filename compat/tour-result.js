/** What tour.js returns on a host that has `AsyncLocalStorage`. */
export const tourResult = {
  concurrent: [1, 1, 1],
  dependencies: ["declared", "early", "late"],
  exclusive: [1, 1, 2, 2],
  global: 1,
  forwarding: [1, 0, 0],
  override: [2, 1],
  disposed: ["db", "declared", "late", "early"],
  afterwards: "DEAD_REFERENCE",
};
