import { client } from "../../lib/client.js";

export const GET = () => Response.json({ path: client.pathname });
