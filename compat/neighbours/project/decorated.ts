import { creation, Singleton, start } from "policy-singleton";

const made = { InBlock: 0, Afterwards: 0 };

/** Replaces the class by a subclass, as decorators for tracing do. */
// biome-ignore lint/suspicious/noExplicitAny: a mixin needs it.
function traced<Class extends new (...args: any[]) => object>(target: Class, _?: unknown) {
  return class extends target {};
}

@traced
class InBlock extends Singleton({ creation: creation.eager }) {
  serial = ++made.InBlock;
  static {
    // biome-ignore lint/complexity/noThisInStatic: this is the form that the docs give.
    this.peek();
  }
}

@traced
class Afterwards extends Singleton({ creation: creation.eager }) {
  serial = ++made.Afterwards;
}
Afterwards.peek();

start().then(() => {
  const started = made.Afterwards;
  InBlock.get();
  Afterwards.get();
  console.log(JSON.stringify({ ...made, started }));
});
