import { socket } from "./socket.js";

customElements.define(
  "live-echo",
  class extends HTMLElement {
    async connectedCallback() {
      this.lease = await socket.acquire();
      this.lease.value.addEventListener("message", ({ data }) => {
        this.textContent = data;
      });
    }

    disconnectedCallback() {
      this.lease.release();
    }
  },
);
