import { access, scope, singleton } from "policy-singleton";

export const client = singleton({
  name: "client",
  scope: scope.global,
  access: access.forwarding,
  create() {
    console.log("client created");
    return new URL(process.env.CLIENT_URL);
  },
}).get();
