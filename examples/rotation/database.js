// Stands in for a database and its driver. As with a real one, a password is checked only when
// connecting, and a query fails if its pool ends first.
import { setTimeout } from "node:timers/promises";

let accepted = "password-1";

/** What a secrets manager would hold. */
export const vault = { password: accepted };

export function changePassword(password) {
  accepted = password;
}

export async function connect(password) {
  await setTimeout(10);
  if (password !== accepted) throw new Error("The database refused the password.");
  let ended = false;
  return {
    /** Answers with the password of this pool, so that the example can show which one served. */
    async query() {
      await setTimeout(2);
      if (ended) throw new Error("The pool has ended.");
      return password;
    },
    async end() {
      ended = true;
      await setTimeout(5);
    },
  };
}
