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

/** One error for several failures, with their messages in its own so that a log line shows them. */
export function aggregate(
  summary: string,
  errors: unknown[],
  lines = errors.map(describeError),
): AggregateError {
  return new AggregateError(errors, [summary, ...lines].join("\n  "));
}

/** The message of whatever was thrown. */
export function describeError(error: unknown): string {
  const message = (error as Error | undefined)?.message;
  return typeof message === "string" ? message : describeValue(error);
}

/** A short form of any value for a message. Runs none of the value's own code. */
export function describeValue(value: unknown): string {
  if (typeof value === "string") return `"${value}"`;
  return Object(value) === value ? `a value of type ${typeof value}` : String(value);
}

/** The `CONFIGURATION` error for a value that is not what `option` takes. */
export function invalidOption(
  singleton: string,
  option: string,
  expected: string,
  received: unknown,
): SingletonError {
  return new SingletonError(
    "CONFIGURATION",
    singleton,
    `needs ${option} to be ${expected}, but received ${describeValue(received)}.`,
  );
}
