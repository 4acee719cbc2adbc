import { subscribe } from 'node:diagnostics_channel';
import { setTimeout } from 'node:timers/promises';
import { sum } from '../statistics.js';

/** When no byte has moved for this long, the client has sent all that it can and Redis has answered it. */
const QUIET_MS = 3;

const sockets = [];
subscribe('net.client.socket', ({ socket }) => sockets.push(socket));

/** Keeps what arrives on this process's sockets from their clients, whichever library those are. */
function holdReplies(port) {
  const held = [];
  for (const socket of sockets) {
    if (port === undefined || socket.remotePort === port) socket.push = (chunk) => held.push({ socket, chunk }) > 0;
  }
  const traffic = () => sum(sockets.map((socket) => socket.bytesRead + socket.bytesWritten));

  function deliver() {
    for (const { socket, chunk } of held.splice(0)) Object.getPrototypeOf(socket).push.call(socket, chunk);
  }

  return {
    deliver,

    /** Waits until the sockets are quiet, and tells whether any reply is held. */
    async settle() {
      let before;
      do {
        before = traffic();
        await setTimeout(QUIET_MS);
      } while (traffic() !== before);
      return held.length > 0;
    },

    stop() {
      for (const socket of sockets) delete socket.push;
      deliver();
    },
  };
}

/** Starts a call for each caller, and gives the deliveries that each waited for. `port` limits that to one server. */
export async function wave(callers, makeCall, port) {
  const replies = holdReplies(port);
  let deliveries = 0;
  let hasEnded = false;
  const counts = Promise.all(Array.from({ length: callers }, () => makeCall().then(() => deliveries)));
  const end = () => (hasEnded = true);
  counts.then(end, end);
  while (!hasEnded) {
    if (!(await replies.settle())) continue;
    deliveries++;
    replies.deliver();
  }
  replies.stop();
  return counts;
}
