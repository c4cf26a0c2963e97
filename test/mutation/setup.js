// The test files share a worker here, so each gets a new copy of the library in a new realm.
import { vi } from "vitest";
import { realmKey } from "../support/fresh-realm.js";

globalThis[realmKey]?.disposeAtExit(false);
delete globalThis[realmKey];
vi.useRealTimers();
vi.restoreAllMocks();
vi.resetModules();
