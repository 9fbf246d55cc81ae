// Accepts connections within the configured limits, and hands each on once its request has been read.
import { isIPv6, type Socket } from 'node:net';
import { networkOf } from '../access/throttle.ts';
import { isLoopback, type ListenerSettings } from '../config/network.ts';
import type { Context } from '../context.ts';
import { type Arrival, Handshake, plainAddress } from './handshake.ts';

/** A mobile carrier puts a few hundred subscribers behind one address. */
const USUAL_CONNECTIONS_PER_ADDRESS = 2000;

export class Listener {
  readonly sockets = new Set<Socket>();
  readonly #perNetwork = new Map<string, number>();

  constructor(
    private readonly context: Context,
    private readonly arrived: (arrival: Arrival) => void,
  ) {}

  accept(socket: Socket, listener: ListenerSettings): void {
    const peer = plainAddress(socket.remoteAddress ?? '');
    const handshake = new Handshake(socket, peer, listener, this.context);
    this.#track(socket);
    const { connections } = this.context.config.limits;
    if (this.sockets.size > connections) {
      handshake.turnAway(`the server is at its limit of ${connections} connections`);
    } else if (listener.balancers?.check(peer, isIPv6(peer) ? 'ipv6' : 'ipv4')) {
      handshake.readProxyHeader(() => this.#receive(handshake));
    } else {
      this.#receive(handshake);
    }
  }

  #receive(handshake: Handshake): void {
    const { address } = handshake;
    const network = networkOf(address);
    // Whatever comes from loopback is the operator's own, or everybody's through a relay: only a stated limit counts.
    const usual = isLoopback(address) ? Number.POSITIVE_INFINITY : USUAL_CONNECTIONS_PER_ADDRESS;
    const limit = this.context.config.limits.connectionsPerAddress ?? usual;
    if ((this.#perNetwork.get(network) ?? 0) >= limit) {
      handshake.turnAway(`this address is at its limit of ${limit} connections`);
      return;
    }
    this.#count(handshake.socket, network);
    handshake.readRequest(this.arrived);
  }

  // These two are methods so that their listeners, which live as long as the socket, keep no handshake alive.
  #track(socket: Socket): void {
    this.sockets.add(socket);
    socket.on('error', ignore).on('close', () => this.sockets.delete(socket));
  }

  #count(socket: Socket, network: string): void {
    const change = (by: number): void => {
      const count = (this.#perNetwork.get(network) ?? 0) + by;
      if (count > 0) this.#perNetwork.set(network, count);
      else this.#perNetwork.delete(network);
    };
    change(1);
    socket.on('close', () => change(-1));
  }
}

/** A socket's errors end in its close, which is where they are dealt with. */
function ignore(): void {}
