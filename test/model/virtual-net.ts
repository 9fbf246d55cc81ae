// Stands in for the sockets of node:net, in memory and on whatever clock is installed.
import { EventEmitter } from 'node:events';

/** By port: what to do with each connection to it. */
export const servers = new Map();

class Socket extends EventEmitter {
  remoteAddress = '127.0.0.1';
  writable = true;
  writableLength = 0;
  destroyed = false;
  #unread = [];
  #isPaused = false;

  write(bytes, encoding) {
    this.#tellPeer('data', Buffer.from(bytes, encoding));
    return true;
  }

  end(bytes = '') {
    if (bytes.length > 0) this.write(bytes);
    return this.destroy();
  }

  destroy() {
    if (this.destroyed) return this;
    this.#tellPeer('close');
    Object.assign(this, { destroyed: true, writable: false });
    queueMicrotask(() => this.emit('close'));
    return this;
  }

  setNoDelay() {
    return this;
  }

  pause() {
    this.#isPaused = true;
    return this;
  }

  resume() {
    this.#isPaused = false;
    queueMicrotask(() => this.#read());
    return this;
  }

  #tellPeer(event, bytes) {
    const { peer } = this;
    if (this.destroyed || !peer) return;
    peer.#unread.push([event, bytes]);
    queueMicrotask(() => peer.#read());
  }

  #read() {
    while (!this.#isPaused && !this.destroyed && this.#unread.length > 0) {
      const [event, bytes] = this.#unread.shift();
      if (event === 'close') this.destroy();
      else if (this.onread) this.onread.callback(bytes.copy(this.onread.buffer));
      else this.emit(event, bytes);
    }
  }
}

export function connect({ port, onread }) {
  const [near, far] = [Object.assign(new Socket(), { onread }), new Socket()];
  const accept = servers.get(port);
  if (accept) accept(Object.assign(far, { peer: Object.assign(near, { peer: far }) }));
  else queueMicrotask(() => near.emit('error', Object.assign(new Error('refused'), { code: 'ECONNREFUSED' })));
  return near;
}

export function createServer(_, accept) {
  const server = new EventEmitter();
  return Object.assign(server, {
    listen({ port }, listening) {
      servers.set(port, accept);
      server.address = () => ({ port });
      listening();
    },
    close: () => queueMicrotask(() => server.emit('close')),
  });
}
