import { db, edit, evaluation } from "../../lib/db.js";

export async function GET() {
  return Response.json({ edit, evaluation, pool: (await db.get()).id });
}
