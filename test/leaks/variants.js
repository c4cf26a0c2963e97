import { access, threading } from "policy-singleton";

/** The ways of reaching an instance that each hold it differently. */
export const variants = {
  single: {},
  async: { threading: threading.async },
  exclusive: { threading: threading.exclusive },
  forwarding: { access: access.forwarding },
};
