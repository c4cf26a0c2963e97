/** The scenarios that have shown a fault, from which mutants are made. */
import { brokenRules } from "./broken-rules.js";
import { cases } from "./cases.js";
import { faults } from "./faults.js";

export const corpus = [...faults, ...brokenRules, ...cases].map(({ scenario }) => scenario);
