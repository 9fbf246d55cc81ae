import { readdirSync, readFileSync } from 'node:fs';
import { createServer, type IncomingMessage, type ServerResponse, STATUS_CODES } from 'node:http';
import type { Socket } from 'node:net';
import { extname, join } from 'node:path';
import { causeOf } from '../common/errors.ts';
import { packagePath } from '../common/package.ts';
import { formatHostPort, type HostPort } from '../ntrip/address.ts';
import { listen } from '../ntrip/listen.ts';
import type { AdminSettings } from '../proxy/config/schema.ts';
import type { ReframeProxy } from '../proxy/proxy.ts';
import { EXPOSITION_TYPE } from './exposition.ts';
import { checkOrigin, checkToken, type Denial } from './guard.ts';
import { LiveFeed } from './live-feed.ts';
import { metricsOf } from './metrics.ts';
import { fullStatus } from './status.ts';

export interface AdminServer {
  readonly address: HostPort;
  close(): void;
}

interface Reply {
  readonly status?: number;
  readonly type?: string;
  readonly body: string | Buffer;
}

const MAX_CONNECTIONS = 100;
const IDLE_LIMIT_MS = 30_000;
/** A balancer's checks carry no token, and these two tell nothing about rovers. */
const OPEN_PATHS = ['/healthz', '/readyz'];
const ASK_FOR_TOKEN = 'Basic realm="ntrip-reframe admin"';
const HEADERS = {
  'Cache-Control': 'no-store',
  'Content-Security-Policy': "default-src 'self'; img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'",
  'Referrer-Policy': 'no-referrer',
  'X-Content-Type-Options': 'nosniff',
};

/** Where the page's files are: as written, and as compiled. */
const ASSET_FOLDERS = ['src/admin/page', 'dist/admin/page'].map(packagePath);
const ASSET_TYPES: Record<string, string> = { '.html': 'text/html', '.css': 'text/css', '.js': 'text/javascript' };

export async function startAdmin(proxy: ReframeProxy, initial: AdminSettings, banner?: string): Promise<AdminServer> {
  const { log } = proxy.context;
  const live = new LiveFeed(proxy, banner);
  const routes = new Map<string, (query: URLSearchParams) => Reply>([
    ...assets(),
    [
      '/api/status',
      (query) => ({
        type: 'application/json',
        body: JSON.stringify(fullStatus(proxy, banner, query.get('events') ?? '')),
      }),
    ],
    ['/metrics', () => ({ type: EXPOSITION_TYPE, body: metricsOf(proxy) })],
    ['/healthz', () => ({ body: 'ok\n' })],
    ['/readyz', () => (proxy.isReady ? { body: 'ready\n' } : { status: 503, body: 'not ready\n' })],
  ]);

  const denialOf = (request: IncomingMessage): Denial | undefined => {
    const settings = proxy.context.config.admin ?? initial;
    return (
      checkOrigin(request, settings) ??
      (OPEN_PATHS.includes(pathOf(request)) ? undefined : checkToken(request, settings))
    );
  };
  const answer = async (request: IncomingMessage): Promise<Reply> => {
    const denial = denialOf(request);
    if (denial) return { status: denial.status, body: `${denial.reason}\n` };
    if (request.method !== 'GET' && request.method !== 'HEAD') return { status: 405, body: 'Only GET is served.\n' };
    return (
      routes.get(pathOf(request))?.(new URLSearchParams(request.url?.split('?')[1])) ?? {
        status: 404,
        body: 'Not found.\n',
      }
    );
  };

  const server = createServer({ requestTimeout: IDLE_LIMIT_MS, headersTimeout: IDLE_LIMIT_MS }, (request, response) => {
    answer(request)
      .catch((error: unknown): Reply => {
        log.error({ err: error }, `internal error on the admin port: ${causeOf(error)}`);
        return { status: 500, body: 'Internal error.\n' };
      })
      .then((reply) => send(response, reply));
  });
  // The oldest connection is closed, since refusing the newest would let idle connections fail a balancer's health
  // check.
  const sockets = new Set<Socket>();
  server.on('connection', (socket) => {
    sockets.add(socket.on('close', () => sockets.delete(socket)));
    const [oldest] = sockets;
    if (sockets.size > MAX_CONNECTIONS && oldest) sockets.delete(oldest.destroy());
  });
  server.timeout = IDLE_LIMIT_MS;
  server.on('upgrade', (request, socket, head) => {
    const status = denialOf(request)?.status ?? (pathOf(request) === '/api/live' ? undefined : 404);
    socket.on('error', () => socket.destroy());
    if (!status) return live.accept(request, socket, head, () => !denialOf(request));
    const challenge = status === 401 ? `WWW-Authenticate: ${ASK_FOR_TOKEN}\r\n` : '';
    socket.end(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${challenge}Content-Length: 0\r\n\r\n`, () =>
      socket.destroy(),
    );
  });

  const address = await listen(server, initial);
  server.on('error', (error) => log.error(`the admin port cannot accept a connection: ${causeOf(error)}`));
  log.info({ admin: address }, `status page on http://${formatHostPort(address)}/`);
  return {
    address,
    close(): void {
      live.close();
      server.close();
      server.closeAllConnections();
    },
  };
}

function assets(): [string, () => Reply][] {
  return ASSET_FOLDERS.flatMap((folder) =>
    readdirSync(folder).flatMap((name): [string, () => Reply][] => {
      const type = ASSET_TYPES[extname(name)];
      if (!type) return [];
      const reply = { type: `${type}; charset=utf-8`, body: readFileSync(join(folder, name)) };
      return [[name === 'index.html' ? '/' : `/${name}`, () => reply]];
    }),
  );
}

function pathOf({ url = '' }: IncomingMessage): string {
  return url.split('?')[0] as string;
}

function send(response: ServerResponse, { status = 200, type = 'text/plain; charset=utf-8', body }: Reply): void {
  const challenge = status === 401 ? { 'WWW-Authenticate': ASK_FOR_TOKEN } : {};
  response.writeHead(status, {
    ...HEADERS,
    ...challenge,
    'Content-Type': type,
    'Content-Length': Buffer.byteLength(body),
  });
  response.end(body);
}
