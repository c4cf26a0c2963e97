// What a call from a worker to a shared singleton costs, beside other ways to make the same call.
// Usage, after `npm run build`: node bench/threads.mjs [rounds]
import { once } from "node:events";
import { isMainThread, MessageChannel, parentPort, Worker, workerData } from "node:worker_threads";
import { createBirpc } from "birpc";
import { expose, wrap } from "comlink";
import nodeEndpoint from "comlink/dist/esm/node-adapter.mjs";
import { singleton } from "policy-singleton";
import { shared } from "policy-singleton/threads";
import { median, medianRatio } from "./rounds.mjs";

const callsPerRound = 500;
const warmUpRounds = 20;

function makeCounter() {
  let total = 0;
  return { add: (n) => (total += n) };
}

const counter = singleton({ name: "counter", threading: shared, create: makeCounter });

const birpcOptions = (port) => ({
  post: (message) => port.postMessage(message),
  on: (listener) => port.on("message", listener),
  timeout: -1,
});

/** One call at a time, so an answer needs no id. */
function roundTrip(port, toMessage) {
  let answer;
  port.on("message", (message) => answer(message));
  return () =>
    new Promise((resolve) => {
      answer = resolve;
      port.postMessage(toMessage());
    });
}

/** Each has its own counter. `connect` gives the function that adds 1 and resolves to the total. */
const contenders = {
  "bare port": {
    serve: (port, target) =>
      port.on("message", ({ id, method, args }) =>
        port.postMessage({ id, result: target[method](...args) }),
      ),
    connect(port) {
      let id = 0;
      return roundTrip(port, () => ({ id: ++id, method: "add", args: [1] }));
    },
    total: (answer) => answer.result,
  },
  "bare port, one number": {
    serve: (port, target) => port.on("message", (n) => port.postMessage(target.add(n))),
    connect: (port) => roundTrip(port, () => 1),
  },
  shared: {
    async connect() {
      const view = await counter.get();
      return () => view.add(1);
    },
  },
  "shared, get() each time": {
    async connect() {
      return async () => (await second.get()).add(1);
    },
  },
  comlink: {
    serve: (port, target) => expose(target, nodeEndpoint(port)),
    connect(port) {
      const remote = wrap(nodeEndpoint(port));
      return () => remote.add(1);
    },
  },
  birpc: {
    serve: (port, target) => createBirpc(target, birpcOptions(port)),
    connect(port) {
      const remote = createBirpc({}, birpcOptions(port));
      return () => remote.add(1);
    },
  },
};

const second = singleton({ name: "second", threading: shared, create: makeCounter });

/** Microseconds per call, for each contender and round. Each round starts with another one. */
async function measure({ ports, rounds }) {
  const names = Object.keys(contenders);
  const calls = {};
  for (const name of names) calls[name] = await contenders[name].connect(ports[name]);
  const times = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < warmUpRounds + rounds; round++) {
    for (let place = 0; place < names.length; place++) {
      const name = names[(round + place) % names.length];
      const call = calls[name];
      let answer;
      const startedAt = performance.now();
      for (let i = 0; i < callsPerRound; i++) answer = await call();
      const elapsedMs = performance.now() - startedAt;
      const total = contenders[name].total?.(answer) ?? answer;
      if (total !== (round + 1) * callsPerRound) throw new Error(`${name} lost calls.`);
      if (round >= warmUpRounds) times[name].push((elapsedMs * 1000) / callsPerRound);
    }
  }
  return times;
}

function report(times, rounds) {
  const ratio = (name, base) => medianRatio(times[name], times[base]);
  console.log(`Node ${process.version}: medians of ${rounds} rounds of ${callsPerRound} calls\n`);
  console.log(`${"".padEnd(24)}  µs/call  × bare port`);
  for (const name in times) {
    const cost = median(times[name]).toFixed(1).padStart(7);
    console.log(`${name.padEnd(24)}  ${cost}  ${ratio(name, "bare port").toFixed(2).padStart(11)}`);
  }
  console.log();
  for (const [base, limit] of [
    ["bare port", 1.3],
    ["comlink", 1],
  ]) {
    const value = ratio("shared", base);
    const verdict = value <= limit ? "met" : "MISSED";
    console.log(`shared / ${base}: ${value.toFixed(2)} (target: at most ${limit}, ${verdict})`);
  }
}

if (isMainThread) {
  const rounds = Number(process.argv[2] ?? 101);
  if (!Number.isInteger(rounds) || rounds < 1) throw new Error("Give rounds as a whole number.");
  const ports = {};
  for (const [name, { serve }] of Object.entries(contenders)) {
    if (!serve) continue;
    const { port1, port2 } = new MessageChannel();
    serve(port1, makeCounter());
    ports[name] = port2;
  }
  const worker = new Worker(new URL(import.meta.url), {
    workerData: { ports, rounds },
    transferList: Object.values(ports),
  });
  const [times] = await once(worker, "message");
  await worker.terminate();
  report(times, rounds);
} else {
  parentPort.postMessage(await measure(workerData));
}
