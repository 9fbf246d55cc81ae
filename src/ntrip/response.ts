import { ascii } from '../common/text.ts';
import { AGENT, formatHead, MARK_HEADER, type NtripVersion, VERSION_HEADER } from './head.ts';

const REASONS = {
  400: 'Bad Request',
  401: 'Unauthorized',
  404: 'Not Found',
  408: 'Request Timeout',
  503: 'Service Unavailable',
};

export type RefusalStatus = keyof typeof REASONS;

/** Version 1 has no headers, which RTKLIB would read as data. Clients match version 2's in exactly this case. */
export function streamReply(version: NtripVersion, mark?: string): Buffer {
  if (version === 1) return formatHead(['ICY 200 OK']);
  return formatHead([
    'HTTP/1.1 200 OK',
    VERSION_HEADER,
    `Server: ${AGENT}`,
    ...(mark ? [`${MARK_HEADER}: ${ascii(mark)}`] : []),
    'Cache-Control: no-store',
    'Connection: close',
    'Content-Type: gnss/data',
    'Transfer-Encoding: chunked',
  ]);
}

/** A browser rejects version 1's status line, and would save version 2's type as a file. */
export function sourcetableReply(version: NtripVersion | 'browser', table: Buffer): Buffer {
  if (version === 'browser')
    return withBody(['HTTP/1.1 200 OK', 'Content-Type: text/plain', 'X-Content-Type-Options: nosniff'], table);
  return version === 1
    ? withBody(['SOURCETABLE 200 OK', 'Content-Type: text/plain'], table)
    : withBody(['HTTP/1.1 200 OK', VERSION_HEADER, 'Content-Type: gnss/sourcetable'], table);
}

export function refusalReply(version: NtripVersion, status: RefusalStatus, reason: string): Buffer {
  const lines = [`HTTP/1.${version - 1} ${status} ${REASONS[status]}`];
  if (version === 2) lines.push(VERSION_HEADER);
  if (status === 401) lines.push('WWW-Authenticate: Basic realm="ntrip-reframe"');
  if (status === 503) lines.push('Retry-After: 5');
  lines.push('Content-Type: text/plain', 'X-Content-Type-Options: nosniff');
  return withBody(lines, Buffer.from(`${ascii(reason)}\r\n`));
}

function withBody(lines: readonly string[], body: Buffer): Buffer {
  const head = formatHead([...lines, `Server: ${AGENT}`, 'Connection: close', `Content-Length: ${body.length}`]);
  return Buffer.concat([head, body]);
}
