export default {
  // Without this, Next.js asks the network for upgrade advice.
  experimental: { agentUpgrade: false },
};
