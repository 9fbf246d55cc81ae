import type { LiveStatus } from '../status-types.ts';
import { byId, updateChildren } from './dom.ts';
import { counted, duration, eventRow, mountpointCard, mountpointRow, roverRow } from './lists.ts';
import { drawPlan } from './plan.ts';

const RECONNECT_MS = 2000;
/** Updates come every second. Figures older than this must not pass for live. */
const STALE_MS = 5000;

/** Beyond this they are a table, and the filter brings up a mountpoint's card. */
const MOST_CARDS = 12;

const filter = byId<HTMLInputElement>('filter');
let socket: WebSocket;
let staleTimer: number | undefined;

function connect(): void {
  const url = new URL('api/live', location.href);
  url.protocol = url.protocol.replace('http', 'ws');
  socket = new WebSocket(url);
  socket.onopen = sendFilter;
  socket.onmessage = ({ data }: MessageEvent<string>): void => show(JSON.parse(data));
  socket.onclose = (): void => {
    showConnection('not connected', 'bad');
    setTimeout(connect, RECONNECT_MS);
  };
}

function sendFilter(): void {
  if (socket.readyState === WebSocket.OPEN) socket.send(filter.value);
}

function show(status: LiveStatus): void {
  clearTimeout(staleTimer);
  staleTimer = setTimeout(() => showConnection('not connected', 'bad'), STALE_MS);
  showConnection(status.ready ? 'live' : 'shutting down', status.ready ? 'good' : 'waiting');
  byId('banner').textContent = status.banner;
  byId('banner').hidden = status.banner === null;
  byId('summary').textContent =
    `${counted(status.roverCount, 'rover')} · up ${duration(status.uptimeS)} · version ${status.version}`;
  byId('mountpoint-count').textContent = share(
    status.mountpoints.length,
    status.matchingMountpoints,
    status.mountpointCount,
  );
  byId('rover-count').textContent = share(status.rovers.length, status.matchingRovers, status.roverCount);
  byId('event-count').textContent = share(status.events.length, status.matchingEvents, status.matchingEvents);
  const isTable = status.mountpoints.length > MOST_CARDS;
  byId('mountpoint-table').hidden = !isTable;
  updateChildren(byId('mountpoint-rows'), isTable ? status.mountpoints.map(mountpointRow) : []);
  updateChildren(
    byId('mountpoints'),
    isTable ? [] : status.mountpoints.map((mountpoint) => mountpointCard(mountpoint, status.publish)),
  );
  updateChildren(byId('events'), status.events.map(eventRow));
  updateChildren(byId('rovers'), status.rovers.map(roverRow));
  drawPlan(byId<HTMLCanvasElement>('plan'), status);
}

function showConnection(text: string, tone: 'good' | 'waiting' | 'bad'): void {
  byId('connection').textContent = text;
  byId('connection').className = `state ${tone}`;
  document.body.classList.toggle('stale', tone === 'bad');
}

function share(shown: number, matching: number, all: number): string {
  const total =
    matching < all ? `${matching.toLocaleString('en')} of ${all.toLocaleString('en')}` : all.toLocaleString('en');
  return shown < matching ? `${total}; the first ${shown} are shown, and the filter finds the rest` : total;
}

filter.addEventListener('input', sendFilter);
connect();
