import { singleton, threading } from "policy-singleton";

export const runtime = "edge";

const client = singleton({
  threading: threading.async,
  create: async () => ({ id: crypto.randomUUID() }),
  dispose() {},
});

export async function GET() {
  return Response.json({ client: (await client.get()).id });
}
