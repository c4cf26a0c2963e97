module.exports = {
  roots: ["jest"],
  setupFilesAfterEnv: process.env.NO_RESET ? [] : ["./jest/setup.js"],
  cacheDirectory: ".cache",
  watchman: false,
  testTimeout: 60_000,
};
