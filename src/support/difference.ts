/** Finds where two lists of arguments differ. */

type Members = Record<PropertyKey, unknown>;

/** Two values to compare, and the way to them. */
interface Pair {
  readonly left: unknown;
  readonly right: unknown;
  readonly key: PropertyKey;
  readonly parent?: Pair;
}

const absent = /* @__PURE__ */ Symbol();
const mostStepsShown = 12;

/** What kind of container it is, if one that compares by content. */
function kindOf(value: unknown): "array" | "object" | undefined {
  if (Array.isArray(value)) return "array";
  if (typeof value !== "object" || !value) return undefined;
  const prototype = Object.getPrototypeOf(value);
  // Not by identity, since each realm has an `Object.prototype` of its own.
  return !prototype || Object.hasOwn(prototype, "isPrototypeOf") ? "object" : undefined;
}

const isListed = (owner: unknown, key: PropertyKey) =>
  Object.prototype.propertyIsEnumerable.call(owner, key);

const memberOf = (owner: unknown, key: PropertyKey) =>
  isListed(owner, key) ? (owner as Members)[key] : absent;

function describeStep(key: PropertyKey): string {
  if (typeof key === "symbol" || /^\d+$/.test(`${key}`)) return `[${String(key)}]`;
  return /^[\w$]+$/.test(`${key}`) ? `.${key}` : `[${JSON.stringify(key)}]`;
}

function describePath(last: Pair): string {
  const steps: string[] = [];
  let pair = last;
  for (; pair.parent; pair = pair.parent) steps.push(describeStep(pair.key));
  steps.reverse();
  if (steps.length > mostStepsShown) {
    steps.splice(mostStepsShown / 2, steps.length - mostStepsShown, " ... ");
  }
  return `argument ${String(pair.key)}${steps.length ? `, at ${steps.join("")}` : ""}`;
}

/**
 * The place of a difference, in words that show no value, or `undefined` if there is none. Arrays
 * and plain objects compare by content, all else by identity.
 */
export function findDifference(
  existing: readonly unknown[],
  requested: readonly unknown[],
): string | undefined {
  // A list that grows, since recursion would overflow on deep arguments.
  const pairs: Pair[] = Array.from(
    { length: Math.max(existing.length, requested.length) },
    (_, index) => ({ left: existing[index], right: requested[index], key: index + 1 }),
  );
  const compared = new Map<unknown, Set<unknown>>();
  for (const parent of pairs) {
    const { left, right } = parent;
    if (left === right || Object.is(left, right)) continue;
    const kind = kindOf(left);
    if (!kind || kind !== kindOf(right)) return describePath(parent);
    if (kind === "array" && (left as unknown[]).length !== (right as unknown[]).length) {
      return describePath({ left, right, key: "length", parent });
    }
    const partners = compared.get(left) ?? new Set();
    if (partners.has(right)) continue;
    compared.set(left, partners.add(right));
    const keys = [...Reflect.ownKeys(left as object), ...Reflect.ownKeys(right as object)];
    for (const key of new Set(keys)) {
      pairs.push({ left: memberOf(left, key), right: memberOf(right, key), key, parent });
    }
  }
  return undefined;
}
