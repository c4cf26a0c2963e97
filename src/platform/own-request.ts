import { bindsToRequests } from "./host.js";

const collectMs = 5;

/** What workerd tells of its compatibility date and flags. */
interface Workerd {
  Cloudflare?: { compatibilityFlags?: { handle_cross_request_promise_resolution?: boolean } };
}

/**
 * Without that flag, code that awaits a promise goes on as part of the request that settled it, and
 * its own request never answers. There each caller collects the outcome with a timer of its own.
 */
export function inOwnRequest<T>(answer: Promise<T>): Promise<T> {
  const flags = (globalThis as Workerd).Cloudflare?.compatibilityFlags;
  if (!bindsToRequests() || flags?.handle_cross_request_promise_resolution) return answer;
  let settled = false;
  const note = () => {
    settled = true;
  };
  answer.then(note, note);
  return new Promise((resolve) => {
    const collect = () => (settled ? resolve(answer) : setTimeout(collect, collectMs));
    setTimeout(collect, 0);
  });
}
