import type { Socket } from 'node:net';
import type { ServerOptions, WebSocket } from 'ws';
import { DRAIN_LIMIT_MS } from '../../common/durations.ts';
import { onDemand } from '../../common/on-demand.ts';
import type { Packet } from '../../delivery/stream/packet.ts';
import type { NtripRequest } from '../../ntrip/request.ts';
import { type Link, type LinkListener, ROVER_LEFT } from './link.ts';

const MAX_MESSAGE_BYTES = 16_384;
const GOING_AWAY = 1001;
const LINE_END = Buffer.from('\n');

const ws = onDemand<typeof import('ws')>('ws');
const http = onDemand<typeof import('node:http')>('node:http');

const UPGRADE: ServerOptions = {
  noServer: true,
  clientTracking: false,
  maxPayload: MAX_MESSAGE_BYTES,
  // A browser insists on one of its offers being chosen. The one with the login is the last resort.
  handleProtocols: (offers) => [...offers].find((offer) => !offer.startsWith('basic.')) ?? [...offers][0] ?? false,
};

/** Calls back in the same turn, or not at all if `ws` refuses the handshake and closes the socket. */
export function acceptWebSocket(socket: Socket, request: NtripRequest, accepted: (link: Link) => void): void {
  const message = new (http().IncomingMessage)(socket);
  message.method = 'GET';
  message.headers = Object.fromEntries(request.headers);
  const upgrader = new (ws().WebSocketServer)(UPGRADE);
  upgrader.handleUpgrade(message, socket, request.rest, (webSocket) => accepted(new WebSocketLink(webSocket)));
  socket.resume();
}

class WebSocketLink implements Link {
  readonly protocol = 'WebSocket';

  constructor(private readonly webSocket: WebSocket) {}

  get backlogBytes(): number {
    return this.webSocket.bufferedAmount;
  }

  listen(listener: LinkListener): void {
    // A text message is a whole line; a binary one may be any fragment of a receiver's output.
    this.webSocket.on('message', (bytes: Buffer, isBinary) =>
      listener.received(isBinary ? bytes : Buffer.concat([bytes, LINE_END])),
    );
    this.webSocket.on('error', (error) => listener.end(error.message));
    this.webSocket.on('close', () => listener.end(ROVER_LEFT));
  }

  send(packet: Packet): void {
    this.webSocket.send(packet.bytes);
  }

  close(): void {
    const { webSocket } = this;
    if (webSocket.readyState === webSocket.CLOSED) return;
    const timer = setTimeout(() => webSocket.terminate(), this.backlogBytes > 0 ? 0 : DRAIN_LIMIT_MS);
    webSocket.once('close', () => clearTimeout(timer));
    webSocket.close(GOING_AWAY);
  }
}
