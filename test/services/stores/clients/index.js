// The two Redis clients, installed on first use.
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import { install } from "../../install.js";

install(fileURLToPath(new URL(".", import.meta.url)));
const require = createRequire(import.meta.url);
export const ioredis = require("ioredis");
export const nodeRedis = require("redis");
