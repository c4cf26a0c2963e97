/** The random choices of one sequence, which depend on its seed and its number alone. */
export function randomFor(seed, number) {
  let state = scramble(scramble(seed) + number);
  // A step of its own keeps one sequence from repeating the choices of another a little later.
  const step = scramble(scramble(number) ^ seed) | 1;
  const below = (limit) => {
    state = (state + step) | 0;
    return (scramble(state) >>> 2) % limit;
  };
  return {
    below,
    chance: (percent) => below(100) < percent,
    pick: (choices) => choices[below(choices.length)],
  };
}

function scramble(value) {
  const first = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return second ^ (second >>> 16);
}
