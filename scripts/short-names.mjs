// Shortens the names of the fields of private records, which a user's minifier has to keep.
// Only files of src/core and src/mini change, and no name that a stack trace can show.
import { readdirSync, readFileSync } from "node:fs";
import { join, sep } from "node:path";
import { parseAst } from "rolldown/parseAst";
import { fromRoot } from "./tools.mjs";

/** Where the other objects that those two can meet are declared. */
const foreignFolders = ["contract", "platform", "support"];
const builtIns = [Object, Function, Array, String, Map, Set, Promise, AbortController, AbortSignal];

/**
 * `$` goes to the slot's record, which a policy's operations inherit from the slot and must not hide.
 * Letters that are common in minified code come next, since they compress best.
 */
const letters = "$etnriaoscludfphmgvybwkxjqzESCPTOAIDRNMLFUGHBVWKJXYQZ_";

function* walk(node) {
  // A string in a type is no string of the program.
  if (node?.type === "TSLiteralType") return;
  if (node?.type) yield node;
  if (typeof node !== "object" || !node) return;
  for (const child of Object.values(node)) yield* walk(child);
}

const nodesOf = (code) => [...walk(parseAst(code, { lang: "ts" }))];

const nodesAt = (file) => nodesOf(readFileSync(fromRoot(`src/${file}`), "utf8"));

const nodesIn = (folder) =>
  readdirSync(fromRoot(`src/${folder}`), { recursive: true })
    .filter((file) => file.endsWith(".ts"))
    .sort()
    .flatMap((file) => nodesAt(join(folder, file)));

/** The identifier by which `node` declares, sets or reads a property. */
function keyOf(node) {
  const key = !node.computed && (node.key ?? node.property);
  return key?.type === "Identifier" ? key : undefined;
}

const namesOf = (nodes) => nodes.flatMap((node) => keyOf(node)?.name ?? []);

/** The members in `node` that are functions, or are called. */
function functionsOf(node) {
  if (node.type === "CallExpression") return [node.callee];
  const isFunction = (part) => /Function|Method/.test(part.type);
  const parts = [node, node.value ?? node, ...walk(node.typeAnnotation)];
  return node.key && parts.some(isFunction) ? [node] : [];
}

/** Gives each private field its short name. A name that might mean anything else keeps its own. */
function shortNames({ folder, records, slotRecord, shared }) {
  const nodes = nodesIn(folder);
  const fields = (records ? records.flatMap(nodesAt) : nodes)
    .filter(({ type }) => type === "TSInterfaceBody" || type === "ClassBody")
    .flatMap(({ body }) => body);
  const kept = new Set([
    ...namesOf(foreignFolders.flatMap(nodesIn).filter(({ key }) => key)),
    // In `records`, such a member holds a function that has a name of its own.
    ...(records ? [] : namesOf(nodes.flatMap(functionsOf))),
    ...nodes.filter(({ type }) => type === "Literal").map(({ value }) => value),
    ...builtIns.flatMap(({ prototype }) => Object.getOwnPropertyNames(prototype)),
    ...shared,
  ]);
  const used = namesOf(nodes);
  const count = (name) =>
    name === slotRecord ? used.length : used.filter((u) => u === name).length;
  const names = [...new Set(namesOf(fields))]
    .filter((name) => !kept.has(name))
    .map((name) => [name, count(name)])
    .sort((a, b) => b[1] - a[1]);
  const short = (i) => letters[i] ?? `$${letters[i - letters.length]}`;
  if (names.length > 2 * letters.length) throw new Error("There are too few short names.");
  return new Map(names.map(([name], i) => [name, short(i)]));
}

/** The plugin for rolldown. */
export function shortenPrivateFields() {
  // The one file outside the core that reads a record.
  const firstRelease = readFileSync(fromRoot("src/first-release.ts"), "utf8");
  const realm = firstRelease.match(/\brealm(\.\w+)+/g).flatMap((path) => path.split("."));
  const parts = [
    { folder: "core", slotRecord: "cell", shared: realm },
    {
      folder: "mini",
      records: ["mini/records.ts", "mini/aids.ts"],
      slotRecord: "holder",
      shared: ["operations", "watchers"],
    },
  ].map((part) => [fromRoot(`src/${part.folder}`) + sep, shortNames(part)]);
  return {
    name: "short-names",
    transform(code, id) {
      const [, names] = parts.find(([folder]) => id.startsWith(folder)) ?? [];
      if (!names) return undefined;
      return nodesOf(code)
        .filter((node) => names.has(keyOf(node)?.name))
        .sort((a, b) => keyOf(b).start - keyOf(a).start)
        .reduce((text, node) => {
          const { name, start, end } = keyOf(node);
          const put = node.shorthand ? `${names.get(name)}: ${name}` : names.get(name);
          return text.slice(0, start) + put + text.slice(end);
        }, code);
    },
  };
}
