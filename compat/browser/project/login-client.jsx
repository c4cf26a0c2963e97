// Hydrates the recipe's component. The check writes account.jsx from the docs.
import { invalidate } from "policy-singleton";
import { StrictMode, useEffect } from "react";
import { hydrateRoot } from "react-dom/client";
import { Account, session } from "./account.jsx";

Object.assign(globalThis, { invalidate, session, effects: 0 });

function Page() {
  // It runs twice if StrictMode is in force.
  useEffect(() => void globalThis.effects++, []);
  return <Account />;
}

hydrateRoot(
  document.querySelector("main"),
  <StrictMode>
    <Page />
  </StrictMode>,
);
