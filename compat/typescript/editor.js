// What an editor shows: the language service of a compiler that has a JavaScript API.

/** Opens `text` as the file at `path`, which need not exist. */
export function open(ts, path, text) {
  const options = {
    strict: true,
    skipLibCheck: true,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.NodeNext,
    types: [],
  };
  const readFile = (file) => (file === path ? text : ts.sys.readFile(file));
  const service = ts.createLanguageService({
    ...ts.sys,
    readFile,
    useCaseSensitiveFileNames: () => true,
    getCompilationSettings: () => options,
    getDefaultLibFileName: ts.getDefaultLibFilePath,
    getScriptFileNames: () => [path],
    getScriptVersion: () => "1",
    getScriptSnapshot: (file) => ts.ScriptSnapshot.fromString(readFile(file) ?? ""),
  });
  return {
    /** The hover of the word after each empty comment, in order. */
    hovers: () =>
      [...text.matchAll(/\/\*\*\/ ?/g)].map(({ 0: mark, index }) =>
        ts.displayPartsToString(
          service.getQuickInfoAtPosition(path, index + mark.length).displayParts,
        ),
      ),
    errors: () =>
      service.getSemanticDiagnostics(path).map(({ start, messageText }) => ({
        line: text.slice(0, start).split("\n").length,
        message: ts.flattenDiagnosticMessageText(messageText, "\n"),
      })),
  };
}
