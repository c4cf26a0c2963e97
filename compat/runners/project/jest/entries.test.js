// Jest has its own require(), which cannot load a dependency that is only an ES module.
test.each([
  ["policy-singleton/node", "shutdownOnSignals"],
  ["policy-singleton/threads", "shared"],
  ["policy-singleton/postgres", "leader"],
  ["policy-singleton/web", "tabLeader"],
  ["policy-singleton/election", "storeLeader"],
  ["policy-singleton/mini", "singleton"],
])("loads %s", (entry, name) => {
  expect(require(entry)[name]).toBeDefined();
});
