import { createHash } from "node:crypto";

/**
 * The advisory lock of a name, as a signed 64-bit decimal. This is a format: replicas that run
 * different versions of the library must arrive at the same key, or each elects its own leader.
 */
export function lockKey(name: string): string {
  return createHash("sha256")
    .update(`policy-singleton:${name}`)
    .digest()
    .readBigInt64BE()
    .toString();
}
