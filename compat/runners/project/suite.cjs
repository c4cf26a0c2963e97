const { config, server } = require("./app.cjs");

/** The tests of each file. They end with an override in force and a port open. */
module.exports = ({ test, expect, override }) => {
  test("starts with the real configuration, then overrides it", async () => {
    expect((await server.get()).text).toBe("real");
    await override(config, { text: "fake" });
    expect((await server.get()).text).toBe("fake");
  });
};
