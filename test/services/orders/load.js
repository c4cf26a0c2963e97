import { Agent, request } from "node:http";

/**
 * Posts one order. The body waits for `100 Continue`, which Node sends as it calls the handler, so
 * the client knows whether a request that got no answer had reached one.
 */
function post(port, agent, id) {
  return new Promise((resolve) => {
    const outcome = { id, reached: false };
    const headers = { "content-type": "application/json", expect: "100-continue" };
    const outgoing = request({
      host: "127.0.0.1",
      port,
      agent,
      method: "POST",
      path: "/orders",
      headers,
    });
    const failed = (error) => resolve({ ...outcome, error: error.code });
    outgoing.on("error", failed).on("continue", () => {
      outcome.reached = true;
      outgoing.end(JSON.stringify({ id }));
    });
    outgoing.on("response", (response) => {
      response.on("error", failed).resume();
      response.on("end", () => resolve({ ...outcome, reached: true, status: response.statusCode }));
    });
  });
}

/** Posts orders over keep-alive connections until the port closes. Resolves to their outcomes. */
export async function load(port, prefix, { clients = 6, mostEach = 5000 } = {}) {
  const outcomes = [];
  async function client(_, number) {
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    for (let count = 0; count < mostEach; count++) {
      const outcome = await post(port, agent, `${prefix}-${number}-${count}`);
      outcomes.push(outcome);
      if (outcome.error) break;
    }
    agent.destroy();
  }
  await Promise.all(Array.from({ length: clients }, client));
  return outcomes;
}
