import type { Socket } from 'node:net';
import { DRAIN_LIMIT_MS, SEND_LIMIT_MS } from '../../common/durations.ts';
import type { Packet } from '../../delivery/stream/packet.ts';
import { LAST_CHUNK } from '../../ntrip/chunked.ts';
import type { NtripVersion } from '../../ntrip/head.ts';

export interface LinkListener {
  received(bytes: Buffer): void;
  /** The rover will send no more, though it may go on listening. */
  fellSilent(): void;
  end(reason: string): void;
}

/** The way to one rover, whatever it speaks. */
export interface Link {
  readonly protocol: string;
  /** Written by us, and not yet taken by the operating system. */
  readonly backlogBytes: number;
  listen(listener: LinkListener): void;
  send(packet: Packet): void;
  close(): void;
}

export const ROVER_LEFT = 'the connection closed';

export class SocketLink implements Link {
  constructor(
    private readonly socket: Socket,
    private readonly version: NtripVersion,
  ) {}

  get protocol(): string {
    return `NTRIP ${this.version}`;
  }

  get backlogBytes(): number {
    return this.socket.writableLength;
  }

  listen(listener: LinkListener): void {
    this.socket.on('data', (bytes: Buffer) => listener.received(bytes));
    this.socket.on('end', () => listener.fellSilent());
    this.socket.on('close', () => listener.end(ROVER_LEFT));
    this.socket.resume();
    // It may have closed its side while its request was being decided.
    if (this.socket.readableEnded) listener.fellSilent();
  }

  send(packet: Packet): void {
    this.socket.write(this.version === 2 ? packet.chunked : packet.bytes);
  }

  close(): void {
    // A rover that is not reading would otherwise find stale corrections waiting when it does.
    if (this.backlogBytes > 0) this.socket.destroy();
    else closeGently(this.socket, this.version === 2 ? LAST_CHUNK : Buffer.alloc(0));
  }
}

/** Sends the last bytes and reads on for a while: closing with input unread shows as a reset, and loses the reply. */
export function closeGently(socket: Socket, last: Buffer): void {
  if (!socket.writable) {
    socket.destroy();
    return;
  }
  let timer = setTimeout(() => socket.destroy(), SEND_LIMIT_MS);
  socket.once('close', () => clearTimeout(timer));
  socket.once('finish', () => {
    clearTimeout(timer);
    if (!socket.destroyed) timer = setTimeout(() => socket.destroy(), DRAIN_LIMIT_MS);
  });
  socket.resume().end(last);
}
