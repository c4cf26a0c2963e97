export const connect = () =>
  new Promise((resolve, reject) => {
    const socket = new WebSocket(`ws://${location.host}`);
    socket.onopen = () => resolve(socket);
    socket.onerror = reject;
  });
