/** Puts values and failures into words. */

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
