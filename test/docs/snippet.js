import { transformSync } from "esbuild";
import { pages } from "./pages.js";

/** The first code block under a heading of the manual, as JavaScript. */
export function snippetUnder(path, heading) {
  const sections = pages.find((page) => page.path === path).text.split(/^#+ /m);
  const section = sections.find((text) => text.startsWith(`${heading}\n`));
  const [, loader, code] = /^```([jt]s)\n(.*?)^```/ms.exec(section) ?? [];
  if (!code) throw new Error(`${path} has no code under "${heading}".`);
  return loader === "js" ? code : transformSync(code, { loader }).code;
}
