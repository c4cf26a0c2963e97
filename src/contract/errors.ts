/** What went wrong. Programs should branch on this, never on a message. */
export type ErrorCode =
  | "CONFIGURATION"
  | "NOT_CREATED"
  | "DOUBLE_CREATE"
  | "DOUBLE_DESTROY"
  | "DEAD_REFERENCE"
  | "CIRCULAR_DEPENDENCY"
  | "IN_USE"
  | "SHUT_DOWN"
  | "TIMEOUT"
  | "DISPOSE_FAILED"
  | "DIRECT_CONSTRUCTION"
  | "UNREACHABLE";

const brand = /* @__PURE__ */ Symbol.for("policy-singleton.error");

/** Every error that the library raises. `instanceof` works across copies of the library. */
export class SingletonError extends Error {
  /** Always `"SingletonError"`. */
  override readonly name = "SingletonError";
  /** What went wrong. */
  declare readonly code: ErrorCode;
  /** The name of the singleton concerned. */
  declare readonly singleton: string;
  /** For `CIRCULAR_DEPENDENCY`: the names along the cycle, with the first one again at the end. */
  declare readonly path?: readonly string[];

  /**
   * The message is the quoted name followed by `detail`, so write `detail` as the rest of that
   * sentence: `"is busy. Try again later."`
   */
  constructor(
    code: ErrorCode,
    singleton: string,
    detail: string,
    extra?: { cause?: unknown; path?: readonly string[] },
  ) {
    super(`"${singleton}" ${detail}`, extra);
    Object.assign(this, { code, singleton }, extra);
    Object.defineProperty(this, brand, { value: true });
  }

  /** Recognises the errors of other copies of the library too. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    // biome-ignore lint/complexity/noThisInStatic: `this` tells a subclass, which keeps the usual test.
    return this === SingletonError ? brand in Object(value) : super[Symbol.hasInstance](value);
  }
}
