import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";

export const long = 600_000;

/** The key of the name "nightly/cron" and the digest of the holder "a": formats. */
export const pinned = {
  name: "nightly/cron",
  key: "nightly_cron-483f0190f97b6267b0d39881d301a6a0",
  a: "ac8d8342bbb2362d13f0a559a3621bb4",
};

/** What every `LeaderStore` must do. Each call of `open` gives another store on the same data. */
export function storeContract(open) {
  const contract = (title, body) => test(title, async () => body(await open(), randomUUID()));

  contract("gives a term to one holder, and the same token when it renews", async (store, name) => {
    const token = await store.claim(name, "a", long);
    expect(token).toBeTypeOf("bigint");
    expect(await (await open()).claim(name, "b", long)).toBeUndefined();
    expect(await store.claim(name, "a", long)).toBe(token);
  });

  contract("begins a term with a higher token after each release", async (store, name) => {
    let last = -1n;
    for (const holder of "abbaabab") {
      const token = await store.claim(name, holder, long);
      expect(token).toBeGreaterThan(last);
      last = token;
      await store.release(name, holder);
    }
  });

  for (const next of ["a", "b"]) {
    contract(`gives ${next} a new term once that of a has run out`, async (store, name) => {
      const token = await store.claim(name, "a", 200.5);
      await sleep(220);
      expect(await store.claim(name, next, long)).toBeGreaterThan(token);
    });
  }

  contract("never ends a term before its time", async (store, name) => {
    const sentAt = Date.now();
    await store.claim(name, "a", 300);
    await expect.poll(() => store.claim(name, "b", long), { timeout: 20_000 }).toBeDefined();
    expect(Date.now() - sentAt).toBeGreaterThanOrEqual(300);
  });

  contract("counts a renewed term from now, be that longer or shorter", async (store, name) => {
    await store.claim(name, "a", 300);
    await store.claim(name, "a", long);
    await sleep(320);
    expect(await store.claim(name, "b", long)).toBeUndefined();
    await store.claim(name, "a", 50);
    await sleep(70);
    expect(await store.claim(name, "b", long)).toBeDefined();
  });

  contract("lets no late claim or release touch a later term", async (store, name) => {
    await store.release(name, "nobody");
    await store.claim(name, "a", long);
    await store.release(name, "a");
    const token = await store.claim(name, "b", long);
    await store.release(name, "a");
    expect(await store.claim(name, "a", 1)).toBeUndefined();
    expect(await store.claim(name, "b", long)).toBe(token);
  });

  contract("has one winner in a race, for a first term and for later ones", async (_, name) => {
    const stores = await Promise.all(Array.from({ length: 6 }, open));
    for (let round = 0; round < 5; round++) {
      const tokens = await Promise.all(stores.map((s, i) => s.claim(name, `${round}-${i}`, long)));
      expect(tokens.filter(Boolean)).toHaveLength(1);
      await stores[0].release(name, `${round}-${tokens.findIndex(Boolean)}`);
    }
  });

  contract("keeps any two names apart, and any two holders", async (store, name) => {
    const huge = Array.from({ length: 500 }, () => randomUUID()).join("");
    const texts = [
      "",
      "a",
      "A",
      "a/b",
      "a_b",
      "../..",
      "a\\",
      "'; --",
      '"',
      "{x}",
      "$1",
      "\0",
      "a\0",
    ];
    texts.push("\u00e9", "e\u0301", "\ud800", "\ud801", "none", `${huge}1`, `${huge}2`);
    for (const text of texts) expect(await store.claim(text, name + text, long)).toBeDefined();
    for (const text of texts) expect(await store.claim(text, "b", long)).toBeUndefined();
    for (const text of texts) await store.release(text, name + text);
    const tokens = await Promise.all(texts.map((text) => store.claim(name, text, long)));
    expect(tokens.filter(Boolean)).toHaveLength(1);
  });
}
