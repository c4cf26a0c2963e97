// The installed browsers, with the back/forward cache on as it is for users, and off the network.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

function find(variable, ...names) {
  const path =
    process.env[variable] ??
    process.env.PATH.split(delimiter)
      .flatMap((directory) => names.map((name) => join(directory, name)))
      .find(existsSync);
  assert.ok(path, `Put ${names[0]} on PATH, or set ${variable}.`);
  return path;
}

// In both, insecure.test is a name for the test's server that is no secure context.
const settings = {
  Chromium: {
    executablePath: find("CHROMIUM_PATH", "chromium", "chromium-browser"),
    args: [
      ...(process.getuid?.() === 0 ? ["--no-sandbox"] : []),
      "--disable-gpu",
      "--disable-quic",
      "--no-first-run",
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-sync",
      "--host-resolver-rules=MAP insecure.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ],
  },
  Firefox: {
    browser: "firefox",
    executablePath: find("FIREFOX_PATH", "firefox-esr", "firefox"),
    // Puppeteer's own preferences turn off updates, telemetry and safe browsing.
    extraPrefsFirefox: {
      "network.dns.disabled": true,
      "network.dns.localDomains": "insecure.test",
      "network.trr.mode": 5,
      "network.http.http3.enable": false,
      "network.captive-portal-service.enabled": false,
      "network.connectivity-service.enabled": false,
      "browser.region.network.url": "",
      "dom.push.connection.enabled": false,
    },
  },
};

/** Gives the browsers by name. */
export async function launch(puppeteer) {
  const browsers = {};
  for (const [name, options] of Object.entries(settings)) {
    browsers[name] = await puppeteer.launch({ ...options, timeout: 120_000 });
  }
  return browsers;
}
