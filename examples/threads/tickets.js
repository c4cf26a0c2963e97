// Imported by the main thread and by every worker. Only the main thread runs `create`.
import { threadId } from "node:worker_threads";
import { singleton } from "policy-singleton";
import { shared } from "policy-singleton/threads";

class TicketOffice {
  #sold = new Map();
  #left;

  constructor(seats) {
    this.#left = seats;
  }

  sell(seller) {
    if (this.#left === 0) throw Object.assign(new Error("No seats left."), { code: "SOLD_OUT" });
    this.#sold.set(seller, (this.#sold.get(seller) ?? 0) + 1);
    return this.#left--;
  }

  sales() {
    return this.#sold;
  }
}

export const tickets = singleton({
  name: "tickets",
  threading: shared,
  create() {
    console.log(`opened the office on thread ${threadId}`);
    return new TicketOffice(1000);
  },
  dispose: () => console.log("closed the office"),
});
