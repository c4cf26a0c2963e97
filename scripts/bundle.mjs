// Joins the source into few files, because most of an import's time goes on finding and reading each.
import { rolldown } from "rolldown";
import { parseAst } from "rolldown/parseAst";
import { shortenPrivateFields } from "./short-names.mjs";
import { fromRoot } from "./tools.mjs";

const pure = "/* @__PURE__ */ ";

/** Whether every bundler can see for itself that evaluating `node` does nothing. */
function isInert(node) {
  switch (node.type) {
    case "Literal":
    case "Identifier":
    case "FunctionExpression":
    case "ArrowFunctionExpression":
      return true;
    case "TemplateLiteral":
      return node.expressions.length === 0;
    case "ClassExpression":
      return node.body.body.every((each) => !each.computed && each.static === false);
    case "ArrayExpression":
      return node.elements.every(isInert);
    case "ObjectExpression":
      return node.properties.every((each) => each.value && !each.computed && isInert(each.value));
    default:
      return false;
  }
}

/**
 * `sideEffects: false` lets a user's bundler drop a whole file, which is of no use once all files
 * are one. So this says the same of each top-level variable, by making its value a pure call.
 */
function markPure(code) {
  const variables = parseAst(code)
    .body.map((statement) => statement.declaration ?? statement)
    .flatMap((statement) => statement.declarations ?? [])
    .filter(({ init }) => init && !isInert(init));
  return variables.reduceRight((text, { id, init }) => {
    let value = text.slice(init.start, init.end);
    if (init.type === "ObjectExpression") value = `(${value})`;
    // It would lose the name that its variable gives it.
    if (init.type === "ClassExpression" && !init.id)
      value = value.replace("class", `class ${id.name}`);
    const before = text.slice(0, init.start);
    return `${before}${before.endsWith(pure) ? "" : pure}(() => ${value})()${text.slice(init.end)}`;
  }, code);
}

/** Minifiers do not do this, as it ends hoisting. The names stay, since each constant gives its own. */
function toArrowFunctions(code) {
  return parseAst(code)
    .body.filter(({ type }) => type === "FunctionDeclaration")
    .reduceRight((text, { start, end, id, body, async }) => {
      const head = `const ${id.name} = ${async ? "async " : ""}${text.slice(id.end, body.start)}=> `;
      return `${text.slice(0, start)}${head}${text.slice(body.start, end)};${text.slice(end)}`;
    }, code);
}

/** The plugin that gives `/mini` the aids that a bundler can leave out. */
const aidsInPage = {
  name: "aids-in-page",
  resolveId(source, importer) {
    const file = fromRoot("src/mini/aids-in-page.ts");
    return source === "./aids.js" && importer !== file ? file : undefined;
  },
};

/**
 * Writes the JavaScript of both builds: a file for each entry, and one with all that the main one needs.
 * With `forBrowsers` it writes only the ES module that the export condition `browser` picks.
 */
export async function bundle(entries, { forBrowsers = false } = {}) {
  const main = fromRoot("src/index.ts");
  const needed = new Set([main]);
  const build = await rolldown({
    cwd: fromRoot(""),
    input: Object.fromEntries(entries.map((entry) => [entry, `src/${entry}.ts`])),
    external: /^(node:|pg$)/,
    platform: "neutral",
    transform: { target: "es2022" },
    preserveEntrySignatures: "strict",
    onLog: (level, log, handle) => handle(level === "warn" ? "error" : level, log),
    plugins: [
      shortenPrivateFields(),
      forBrowsers && aidsInPage,
      {
        name: "policy-singleton",
        buildEnd() {
          for (const id of needed) {
            for (const next of this.getModuleInfo(id)?.importedIds ?? []) needed.add(next);
          }
        },
      },
    ],
  });
  const renderChunk = (code) => markPure(forBrowsers ? toArrowFunctions(code) : code);
  for (const format of forBrowsers ? ["esm"] : ["esm", "cjs"]) {
    await build.write({
      format,
      dir: fromRoot(`dist/${format}`),
      entryFileNames: forBrowsers ? "[name].browser.js" : "[name].js",
      chunkFileNames: "[name].js",
      codeSplitting: { groups: [{ name: "library", test: (id) => id !== main && needed.has(id) }] },
      // Names and lines stay as they are, for stack traces.
      minify: false,
      minifyInternalExports: false,
      comments: { jsdoc: false },
      strict: true,
      esModule: true,
      // Jest refuses an import() in CommonJS.
      dynamicImportInCjs: false,
      plugins: format === "esm" ? [{ name: "mark-pure", renderChunk }] : [],
    });
  }
  await build.close();
}
