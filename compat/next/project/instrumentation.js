export async function register() {
  if (process.env.NEXT_RUNTIME === "nodejs" && process.env.NEXT_MANUAL_SIG_HANDLE) {
    const { shutdownOnSignals } = await import("policy-singleton/node");
    shutdownOnSignals({ timeoutMs: 60_000 });
  }
  if (process.env.NEXT_RUNTIME === "nodejs") {
    const { db, evaluation } = await import("./lib/db.js");
    console.log(`instrumentation sees ${(await db.get()).id} from ${evaluation}`);
  }
}
