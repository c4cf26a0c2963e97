import { Singleton } from "policy-singleton";

class Scores extends Singleton() {
  best = 7;
}
class Bonus extends Scores {}

function refusal(action: () => unknown) {
  try {
    action();
  } catch (error) {
    return (error as { code: string }).code;
  }
}

console.log(
  JSON.stringify({
    isES5: /^function/.test(String(Scores)),
    best: Scores.get().best,
    same: Scores.get() === Scores.peek(),
    ownInstance: Bonus.get() instanceof Bonus && Bonus.get() !== Scores.get(),
    direct: refusal(() => new Scores()),
  }),
);
