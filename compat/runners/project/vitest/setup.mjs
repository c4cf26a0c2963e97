import { resetAll } from "policy-singleton/testing";
import { afterEach } from "vitest";

afterEach(() => resetAll());
