/**
 * Threading policies for browser tabs, and for runtimes such as Cloudflare Workers.
 *
 * @packageDocumentation
 */
export { requestBound } from "./policies/threading/request-bound.js";
export { tabLeader } from "./policies/threading/tab-leader/index.js";
