import { once } from "node:events";
import { after } from "next/server";
import { db } from "../../lib/db.js";

/** A request that is in flight until the process is told to stop, and for a while after that. */
export async function GET() {
  after(db.keepAlive().release);
  const stopping = once(process, "SIGTERM");
  console.log("request began");
  await stopping;
  await new Promise((resolve) => setTimeout(resolve, 200));
  console.log("request ends");
  return Response.json({ pool: (await db.get()).id });
}
