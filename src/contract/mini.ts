/** The key of the table that copies of `/mini` share on `globalThis`, and of a handle's holder. */
export const miniKey: unique symbol = /* @__PURE__ */ Symbol.for("policy-singleton.mini");
