// The answers to a base that pushes its stream. Version 1 has words of its own for them, which bases match.
import { AGENT, formatHead, type NtripVersion, VERSION_HEADER } from './head.ts';
import { type RefusalStatus, refusalReply, streamReply } from './response.ts';

const VERSION_1_REFUSALS: Partial<Record<RefusalStatus, string>> = {
  401: 'ERROR - Bad Password',
  404: 'ERROR - Mount Point Taken or Invalid',
};

export function pushAcceptance(version: NtripVersion): Buffer {
  if (version === 1) return streamReply(1);
  return formatHead(['HTTP/1.1 200 OK', VERSION_HEADER, `Server: ${AGENT}`, 'Connection: close']);
}

export function pushRefusal(version: NtripVersion, status: RefusalStatus, reason: string): Buffer {
  if (version === 2) return refusalReply(2, status, reason);
  return Buffer.from(`${VERSION_1_REFUSALS[status] ?? 'ERROR - Try Again Later'}\r\n`);
}
