/** Makes a scenario from a known one, by a few changes whose parts come from a random scenario. */
import { confine, generate } from "./scenario.js";

const scripts = ["create", "dispose"];
const settings = ["picks", "interrupted", "watchesShutdown"];
const copy = (value) => JSON.parse(JSON.stringify(value));

function insert({ below }, list, item) {
  if (item) list.splice(below(list.length + 1), 0, copy(item));
}

const takeOut = ({ below }, list) => list.splice(below(list.length || 1), 1)[0];

/** Gives `target` the donor's value of one property that either has. */
function graft({ pick }, target, donor = {}, skipped = []) {
  const name = pick(Object.keys({ ...target, ...donor }).filter((it) => !skipped.includes(it)));
  if (name) target[name] = donor[name];
}

const addStep = (random, { steps }, donor) => insert(random, steps, random.pick(donor.steps));

function changePolicy(random, { singletons }, donor) {
  const index = random.below(singletons.length);
  graft(random, singletons[index], donor.singletons[index], scripts);
}

/** A mutation of one script, given the donor's script in the same place. */
const ofScript = (change) => (random, scenario, donor) => {
  const index = random.below(scenario.singletons.length);
  const name = random.pick(scripts);
  const definition = scenario.singletons[index];
  definition[name] = { actions: [], ...definition[name] };
  change(random, definition[name], donor.singletons[index][name]);
};

const mutations = [
  addStep,
  addStep,
  addStep,
  changePolicy,
  changePolicy,
  changePolicy,
  (random, { steps }) => takeOut(random, steps),
  (random, { steps }) => insert(random, steps, takeOut(random, steps)),
  (random, { steps }) => insert(random, steps, random.pick(steps)),
  ({ pick }, { steps }) =>
    Object.assign(pick(steps) ?? {}, { nextAfter: pick([0, 0, 1, 2, 3, 4, 6]) }),
  ({ pick, below }, { steps, singletons }) =>
    Object.assign(pick(steps) ?? {}, { on: below(singletons.length) }),
  ofScript((random, { actions }, donor) => insert(random, actions, random.pick(donor.actions))),
  ofScript((random, { actions }) => insert(random, actions, { do: "pause" })),
  ofScript((random, { actions }) => takeOut(random, actions)),
  ofScript((random, script, donor) => graft(random, script, donor, ["actions"])),
  (_, scenario, { listener, reaction }) => Object.assign(scenario, { listener, reaction }),
  ({ pick }, scenario, donor) => {
    const name = pick(settings);
    scenario[name] = donor[name];
  },
  (random, { family }, donor) => family && donor.family && graft(random, family, donor.family),
];

/** The known scenario is left as it is. */
export function mutate(random, known) {
  const scenario = copy(known);
  const { singletons } = scenario;
  const size = Math.min(5, singletons.length + (random.chance(20) ? 1 : 0));
  const donor = generate(random, [], size);
  if (size > singletons.length) singletons.push(copy(donor.singletons.at(-1)));
  for (let left = 1 + random.below(5); left > 0; left--) {
    random.pick(mutations)(random, scenario, donor);
  }
  return confine(copy(scenario));
}
