// A Vite page whose two components share a socket through `/mini`, built and run in Chromium.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { createRequire } from "node:module";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { launch } from "../browser/browsers.js";
import { install, succeeded } from "../project.js";

/** What the library adds to the page's script, gzipped, has to stay below this. */
const limitBytes = 4000;

const project = await install("vite", { as: "mini" });
const driver = await install("browser", { as: "mini-driver" });
project.copy("compat/mini/page", "page");

async function build(NODE_ENV = "production") {
  succeeded(await project.run([project.bin("vite"), "build", "page"], { env: { NODE_ENV } }));
  const html = readFileSync(project.path("page/dist/index.html"), "utf8");
  const script = readFileSync(project.path(`page/dist${/src="([^"]+)"/.exec(html)[1]}`));
  return { html, script };
}

const { html, script } = await build();

test("two components share one socket, which closes after the last has gone", async (t) => {
  const sockets = [];
  const server = createServer(({ url }, response) => {
    const isScript = url.endsWith(".js");
    response.setHeader("content-type", isScript ? "text/javascript" : "text/html");
    response.end(isScript ? script : html);
  }).on("upgrade", ({ headers }, socket) => {
    const key = `${headers["sec-websocket-key"]}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`;
    const accept = createHash("sha1").update(key).digest("base64");
    socket.write(
      `HTTP/1.1 101 OK\r\nupgrade: websocket\r\nconnection: upgrade\r\nsec-websocket-accept: ${accept}\r\n\r\n`,
    );
    sockets.push(socket.on("error", () => {}));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const browsers = await launch(createRequire(driver.path("page.js"))("puppeteer-core"));
  t.after(async () => {
    await Promise.all(Object.values(browsers).map((browser) => browser.close()));
    for (const socket of sockets) socket.destroy();
    server.close().closeAllConnections();
  });
  const page = await browsers.Chromium.newPage();
  const broadcast = async (text) => {
    sockets[0].write(Buffer.from([0x81, text.length, ...Buffer.from(text)]));
    await page.waitForFunction(
      (text) => [...document.body.children].every((each) => each.textContent === text),
      {},
      text,
    );
  };

  await page.goto(`http://127.0.0.1:${server.address().port}`);
  await page.waitForFunction(() => [...document.body.children].every((each) => each.lease));
  await broadcast("to both");
  await page.$eval("#chat", (each) => each.remove());
  await setTimeout(200);
  await broadcast("to the other");

  const frame = once(sockets[0], "data");
  await page.$eval("#prices", (each) => each.remove());
  const closeFrame = 0x88;
  assert.deepEqual([(await frame)[0][0], sockets.length], [closeFrame, 1]);
});

test("the library adds less than 4,000 bytes to the build", async (t) => {
  const development = await build("development");
  writeFileSync(
    project.path("page/socket.js"),
    `import { connect } from "./connect.js";
    export const socket = { acquire: async () => ({ value: await connect(), release() {} }) };`,
  );
  const without = gzipSync((await build()).script).length;
  const growth = gzipSync(script).length - without;
  const withChecks = gzipSync(development.script).length - without;
  t.diagnostic(`${growth} bytes, and ${withChecks} with the checks and explanations.`);
  assert.ok(growth > 0 && growth < limitBytes, `It adds ${growth} bytes.`);
});
