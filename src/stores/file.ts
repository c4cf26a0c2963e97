/**
 * Terms in a folder. Each name has a subfolder with one empty file, whose name is the whole state.
 * Every change is one `rename` from the state that was read, which fails for whoever comes second.
 * So there is no lock to hold, and a process may be paused or killed between any two steps.
 */
import { randomUUID } from "node:crypto";
import fs from "node:fs/promises";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { SingletonError } from "../contract/errors.js";
import type { LeaderStore } from "../policies/threading/store-leader/store.js";
import { describeError } from "../support/describe.js";
import { digest, keyOf, wholeMs } from "./format.js";

interface Term {
  readonly token: bigint;
  readonly expires: number;
  readonly holder: string;
}

const fileOf = ({ token, expires, holder }: Term) => `${token}.${expires}.${holder}`;
const ended = (token: bigint): Term => ({ token, expires: 0, holder: "none" });
const clockToken = () => BigInt(Date.now()) * 1000n;

/** For `catch`: lets the errors with these codes pass as `undefined`. */
function unless(...codes: string[]) {
  return (error: NodeJS.ErrnoException): undefined => {
    if (!codes.includes(String(error.code))) throw error;
  };
}

/** One term, unless the folder is new or the listing met a rename: then none or two. */
async function list(home: string): Promise<Term[]> {
  const files = (await fs.readdir(home).catch(unless("ENOENT"))) ?? [];
  return files.flatMap((file) => {
    const [, token, expires, holder] = /^(\d+)\.(\d+)\.([0-9a-f]{32}|none)$/.exec(file) ?? [];
    return token && holder ? [{ token: BigInt(token), expires: Number(expires), holder }] : [];
  });
}

/** Puts a first state in place, unless there is one: no folder replaces one that has a file. */
async function seed(home: string): Promise<void> {
  const draft = `${home}.${randomUUID()}`;
  try {
    await fs.mkdir(draft, { recursive: true });
    await fs.writeFile(join(draft, fileOf(ended(clockToken()))), "");
    await fs.rename(draft, home);
  } catch (error) {
    await discard(draft);
    unless("ENOENT", "ENOTEMPTY", "EEXIST")(error as Error);
  }
}

/** What cannot be removed now is left for the next sweep. */
const discard = (draft: string) => fs.rm(draft, { recursive: true, force: true }).catch(() => {});

/** Removes the drafts of killed processes. A draft gives nobody a term, so a live one may go too. */
async function sweep(root: string, key: string): Promise<void> {
  for (const entry of await fs.readdir(root).catch(() => [])) {
    if (entry.startsWith(`${key}.`)) await discard(join(root, entry));
  }
}

/** Replaces the term by what `next` makes of it, if anything, and gives that. */
async function change(root: string, name: string, next: (term: Term) => Term | undefined) {
  const key = keyOf(name);
  const home = join(root, key);
  try {
    for (let tries = 0; tries < 100; tries++) {
      const [term, second] = await list(home);
      if (!term) await seed(home);
      if (!term || second) continue;
      const wanted = next(term);
      if (!wanted) return undefined;
      const renaming = fs.rename(join(home, fileOf(term)), join(home, fileOf(wanted)));
      if (!(await renaming.then(() => true, unless("ENOENT")))) continue;
      if (wanted.token !== term.token) await sweep(root, key);
      return wanted;
    }
  } catch (cause) {
    const lasting = /^(EACCES|EPERM|EROFS|ENOTDIR|ELOOP|ENAMETOOLONG)$/.test(Object(cause).code);
    const detail = `cannot use the folder of its fileStore(): ${describeError(cause)}. Give it a folder on a local disk that this user may write to.`;
    throw new SingletonError(lasting ? "CONFIGURATION" : "UNREACHABLE", name, detail, { cause });
  }
  const detail = `cannot find its one term in ${home}. If this lasts, stop its processes and delete that folder.`;
  throw new SingletonError("UNREACHABLE", name, detail);
}

function checkFolder(folder: unknown): string {
  const path =
    folder instanceof URL && folder.protocol === "file:" ? fileURLToPath(folder) : folder;
  // A server's URL is no folder, and may hold a password, so the message does not quote it.
  if (typeof path === "string" && path && !/\0|^[a-z][\w+.-]+:\/\//i.test(path)) {
    return resolve(path);
  }
  const detail = 'needs a folder: a path such as ".run", or a file: URL object.';
  throw new SingletonError("CONFIGURATION", "fileStore()", detail);
}

/**
 * Keeps terms in a folder on a local disk, for the processes of one machine. It makes the folder
 * if need be. A relative path is taken from the working directory at this call.
 */
export function fileStore(folder: string | URL): LeaderStore {
  const root = checkFolder(folder);
  return {
    async claim(name, claimant, ttlMs) {
      const holder = digest(claimant);
      const ms = wholeMs(name, ttlMs);
      const won = await change(root, name, (term) => {
        const now = Date.now();
        const expires = now + ms;
        if (term.expires > now) return term.holder === holder ? { ...term, expires } : undefined;
        const floor = clockToken();
        return { token: floor > term.token ? floor : term.token + 1n, expires, holder };
      });
      return won?.token;
    },
    async release(name, claimant) {
      const holder = digest(claimant);
      await change(root, name, (term) => (term.holder === holder ? ended(term.token) : undefined));
    },
  };
}
