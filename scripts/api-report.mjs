// Writes api-report.md from API Extractor's report on each entry point. With --check, compares instead.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { Extractor, ExtractorConfig } from "@microsoft/api-extractor";
import { fromRoot } from "./tools.mjs";

const { name, exports } = JSON.parse(readFileSync(fromRoot("package.json"), "utf8"));
const folder = fromRoot(".tmp/api");

function reportOn(declarations) {
  const reportFileName = `${basename(declarations, ".d.ts")}.api.md`;
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: fromRoot("package.json"),
    configObject: {
      projectFolder: fromRoot(""),
      mainEntryPointFilePath: fromRoot(declarations),
      newlineKind: "lf",
      compiler: {
        overrideTsconfig: {
          compilerOptions: { target: "es2022", module: "nodenext", types: [], strict: true },
          files: [declarations],
        },
      },
      apiReport: {
        enabled: true,
        reportFileName,
        reportFolder: folder,
        reportTempFolder: `${folder}/temp`,
        // A type that shows in a signature is part of the contract, whether or not it has a name there.
        includeForgottenExports: true,
      },
      messages: {
        compilerMessageReporting: { default: { logLevel: "error" } },
        extractorMessageReporting: {
          default: { logLevel: "error" },
          "ae-forgotten-export": { logLevel: "none" },
          "ae-missing-release-tag": { logLevel: "none" },
          "ae-undocumented": { logLevel: "error" },
        },
      },
    },
  });
  const { errorCount } = Extractor.invoke(config, {
    localBuild: true,
    messageCallback(message) {
      // Its chatter about the copies in .tmp.
      if (message.category === "console") message.handled = true;
    },
  });
  if (errorCount) process.exit(1);
  const report = readFileSync(`${folder}/${reportFileName}`, "utf8");
  return report.slice(report.indexOf("```ts"), report.lastIndexOf("```") + 3);
}

mkdirSync(folder, { recursive: true });
const sections = Object.entries(exports)
  .filter(([, targets]) => targets.import)
  .map(([path, targets]) => `## ${name}${path.slice(1)}\n\n${reportOn(targets.import.types)}\n`);
const report = ["# API report\n", "Written by `npm run api`. Do not edit it.\n", ...sections].join(
  "\n",
);

const file = fromRoot("api-report.md");
if (!process.argv.includes("--check")) {
  writeFileSync(file, report);
} else if (!existsSync(file) || readFileSync(file, "utf8") !== report) {
  console.error(
    "api-report.md is stale. Run `npm run api`, and read the change before you commit it.",
  );
  process.exit(1);
}
