// Prints the recipe's component as a server renders it. The check writes account.jsx from the docs.
import { renderToString } from "react-dom/server";
import { Account } from "./account.jsx";

console.log(renderToString(<Account />));
