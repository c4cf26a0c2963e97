// Renders `use(handle.get())` in a DOM, and prints what the page ends up showing.
//
//   node render.js async|exclusive cooldown|plain fails|works
import { setTimeout } from "node:timers/promises";
import { Window } from "happy-dom";
import { attempt, singleton, threading } from "policy-singleton";
import { Component, createElement, Suspense, use } from "react";

const [policy, tries, outcome] = process.argv.slice(2);
const mostTries = 5;

const window = new Window();
Object.assign(globalThis, { window, document: window.document });
globalThis.navigator ??= window.navigator;
const { createRoot } = await import("react-dom/client");

let created = 0;
const client = singleton({
  threading: threading[policy],
  attempt: tries === "cooldown" ? attempt.cooldown({ delayMs: Infinity }) : [],
  async create() {
    created++;
    await setTimeout(1);
    if (outcome === "fails") throw new Error("refused");
    return { ping() {} };
  },
});

class Boundary extends Component {
  state = {};
  static getDerivedStateFromError = (error) => ({ error });
  render = () => (this.state.error ? `error: ${this.state.error.message}` : this.props.children);
}

const Page = () => use(client.get()) && "ready";

const element = window.document.createElement("main");
const root = createRoot(element, { onCaughtError() {} });
const shown = [];

// The second is a new boundary, as when the user comes back to the page.
for (const key of ["first", "second"]) {
  const page = createElement(Suspense, { fallback: "loading" }, createElement(Page));
  root.render(createElement("p", { key, id: key }, createElement(Boundary, null, page)));
  const text = () => element.querySelector(`#${key}`)?.textContent ?? "loading";
  while (text() === "loading" && created < mostTries) await setTimeout(5);
  shown.push(text());
}
console.log(JSON.stringify({ shown, created: Math.min(created, mostTries) }));
process.exit();
