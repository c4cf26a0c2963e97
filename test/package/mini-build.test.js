import { expect, it } from "vitest";
import * as built from "../../dist/esm/mini.js";
import * as source from "../../src/mini.js";
import { play, programOf } from "../mini/programs.js";
import { captureStderr } from "../support/errors.js";

it("the built /mini, with its short names, behaves as its source", { timeout: 0 }, async () => {
  captureStderr();
  for (let seed = 1; seed <= 300; seed++) {
    const program = programOf(seed);
    expect(await play(built, program), `seed ${seed}`).toEqual(await play(source, program));
  }
});
