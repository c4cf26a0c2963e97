import { override } from "policy-singleton/testing";
import { expect, test } from "vitest";
import suite from "../suite.cjs";

suite({ test, expect, override });
