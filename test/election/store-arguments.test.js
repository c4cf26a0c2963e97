import { inspect } from "node:util";
import { fileStore, postgresStore, redisStore } from "policy-singleton/election";
import { expect, test } from "vitest";

const url = "postgres://user:hunter2@127.0.0.1/db";

test.each([
  ...[undefined, "", 1, "a\0", url, new URL(url)].map((folder) => [fileStore, folder]),
  ...[undefined, url, {}, { connection: "hunter2" }, { connection: { query() {} } }].map(
    (options) => [postgresStore, options],
  ),
  ...["", 'a"b', "a.b.c", "a".repeat(64), 1, url].map((table) => [
    postgresStore,
    { connection: url, table },
  ]),
  [postgresStore, { connection: url, tabel: "terms" }],
  ...[undefined, url, { password: "hunter2" }, Promise.resolve()].map((client) => [
    redisStore,
    client,
  ]),
])("bad argument %# is refused at once, with no password in the error", (make, argument) => {
  let error;
  try {
    make(argument);
  } catch (thrown) {
    error = thrown;
  }
  expect(error).toMatchObject({ code: "CONFIGURATION", singleton: `${make.name}()` });
  expect(inspect(error)).not.toContain("hunter2");
});
