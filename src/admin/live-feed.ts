import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { type WebSocket, WebSocketServer } from 'ws';
import { rounded } from '../common/text.ts';
import type { ReframeProxy } from '../proxy/proxy.ts';
import type { RoverSession } from '../proxy/rovers/session.ts';
import { eventStatus, matchingEvents } from './events.ts';
import { mountpointStatuses, roverState, roverStatus, statusHeader } from './status.ts';
import type { LiveStatus } from './status-types.ts';

interface Viewer {
  /** A reload may have changed the token. */
  isAllowed(): boolean;
  filter: string;
  /** Updates since the page last answered a ping. A page that does not read gets no more, and is then closed. */
  unanswered: number;
  /** The page may get one update before the next is due, so that a filter shows its result as it is typed. */
  mayHurry: boolean;
}

const INTERVAL_MS = 1000;
const MAX_UNANSWERED = 3;
const GIVE_UP_AFTER = 30;
const MAX_FILTER_BYTES = 1024;
const ROWS_SHOWN = 100;
const MOUNTPOINTS_SHOWN = 500;

/** Sends each open status page what it can show, once a second. It costs nothing while none is open. */
export class LiveFeed {
  readonly #server = new WebSocketServer({ noServer: true, clientTracking: false, maxPayload: MAX_FILTER_BYTES });
  readonly #viewers = new Map<WebSocket, Viewer>();
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly proxy: ReframeProxy,
    private readonly banner: string | undefined,
  ) {}

  accept(request: IncomingMessage, socket: Duplex, head: Buffer, isAllowed: () => boolean): void {
    this.#server.handleUpgrade(request, socket, head, (webSocket) => {
      const viewer: Viewer = { isAllowed, filter: '', unanswered: 0, mayHurry: true };
      this.#viewers.set(webSocket, viewer);
      this.#timer ??= setInterval(() => this.#updateAll(), INTERVAL_MS);
      webSocket.on('error', () => webSocket.terminate());
      webSocket.on('close', () => this.#remove(webSocket));
      webSocket.on('pong', () => {
        viewer.unanswered = 0;
      });
      webSocket.on('message', (filter: Buffer) => {
        viewer.filter = filter.toString().trim().toLowerCase();
        if (viewer.mayHurry && isAllowed()) webSocket.send(this.#snapshot(viewer.filter));
        viewer.mayHurry = false;
      });
      webSocket.send(this.#snapshot(''));
    });
  }

  close(): void {
    for (const webSocket of this.#viewers.keys()) webSocket.terminate();
  }

  #remove(webSocket: WebSocket): void {
    this.#viewers.delete(webSocket);
    if (this.#viewers.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  #updateAll(): void {
    const byFilter = new Map<string, string>();
    for (const [webSocket, viewer] of this.#viewers) {
      if (++viewer.unanswered > GIVE_UP_AFTER || !viewer.isAllowed()) {
        webSocket.terminate();
        continue;
      }
      if (viewer.unanswered > MAX_UNANSWERED || webSocket.bufferedAmount > 0) continue;
      const snapshot = byFilter.get(viewer.filter) ?? this.#snapshot(viewer.filter);
      byFilter.set(viewer.filter, snapshot);
      viewer.mayHurry = true;
      webSocket.send(snapshot);
      webSocket.ping();
    }
  }

  #snapshot(filter: string): string {
    const matches = (...texts: (string | undefined)[]): boolean =>
      texts.some((text) => text?.toLowerCase().includes(filter));
    const isWanted = (rover: RoverSession): boolean =>
      filter === '' ||
      matches(rover.user, rover.address, rover.identity.agent, rover.supply.route.name, roverState(rover).state);
    const rovers = [...this.proxy.registry.sessions].filter(isWanted);
    const inUse = new Set(rovers.map((rover) => rover.supply.route.name));
    const all = mountpointStatuses(this.proxy);
    const mountpoints = all.filter(({ name, frame, state }) => inUse.has(name) || matches(name, frame, state));
    const sources = filter === '' ? [] : rovers.map((rover) => (rover.supply.nextChannel ?? rover.supply).route.source);
    const events = matchingEvents(this.proxy.context.events.latest, filter, sources);
    const status: LiveStatus = {
      ...statusHeader(this.proxy, all, this.banner),
      mountpoints: mountpoints.slice(0, MOUNTPOINTS_SHOWN),
      events: events.slice(0, ROWS_SHOWN).map(eventStatus),
      matchingEvents: events.length,
      rovers: rovers.slice(0, ROWS_SHOWN).map(roverStatus),
      matchingMountpoints: mountpoints.length,
      matchingRovers: rovers.length,
      roverPoints: rovers.flatMap(({ gga }) =>
        gga ? [[rounded(gga.position.latDeg, 5), rounded(gga.position.lonDeg, 5), gga.quality] as const] : [],
      ),
    };
    return JSON.stringify(status);
  }
}
