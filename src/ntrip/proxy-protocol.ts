// The header by which a load balancer passes on the client's address: HAProxy's PROXY protocol, versions 1 and 2.
import { isIP, SocketAddress } from 'node:net';
import { ProtocolError } from './errors.ts';

export interface ProxyHeader {
  readonly length: number;
  /** Undefined for the balancer's own health checks. */
  readonly clientAddress: string | undefined;
}

const TEXT_START = Buffer.from('PROXY ');
const MAX_TEXT_BYTES = 107;
const BINARY_START = Buffer.from('\r\n\r\n\0\r\nQUIT\n');
const BINARY_FIXED_BYTES = 16;
const MAX_BINARY_BYTES = 4096;
const COMMAND_LOCAL = 0x20;
const COMMAND_PROXY = 0x21;

/** Undefined while more bytes are needed. Throws ProtocolError as soon as they cannot be a header. */
export function readProxyHeader(bytes: Buffer): ProxyHeader | undefined {
  if (beginsLike(bytes, TEXT_START)) return readText(bytes);
  if (beginsLike(bytes, BINARY_START)) return readBinary(bytes);
  throw new ProtocolError('a PROXY protocol header must come first from this address');
}

function beginsLike(bytes: Buffer, start: Buffer): boolean {
  const length = Math.min(bytes.length, start.length);
  return bytes.compare(start, 0, length, 0, length) === 0;
}

function readText(bytes: Buffer): ProxyHeader | undefined {
  const end = bytes.subarray(0, MAX_TEXT_BYTES).indexOf('\r\n');
  if (end < 0 && bytes.length < MAX_TEXT_BYTES) return undefined;
  const [, family, source = '', ...others] = bytes.toString('latin1', 0, Math.max(end, 0)).split(' ');
  if (family === 'UNKNOWN') return { length: end + 2, clientAddress: undefined };
  if (others.length !== 3 || family !== `TCP${isIP(source)}` || !isIP(source)) throw malformed();
  return { length: end + 2, clientAddress: source };
}

function readBinary(bytes: Buffer): ProxyHeader | undefined {
  if (bytes.length < BINARY_FIXED_BYTES) return undefined;
  const command = bytes[12];
  const length = BINARY_FIXED_BYTES + bytes.readUInt16BE(14);
  if (length > MAX_BINARY_BYTES || (command !== COMMAND_LOCAL && command !== COMMAND_PROXY)) throw malformed();
  if (bytes.length < length) return undefined;
  const family = (bytes[13] as number) >> 4;
  const block = bytes.subarray(BINARY_FIXED_BYTES, length);
  if (command === COMMAND_LOCAL || (family !== 1 && family !== 2)) return { length, clientAddress: undefined };
  if (block.length < (family === 1 ? 12 : 36)) throw malformed();
  if (family === 1) return { length, clientAddress: block.subarray(0, 4).join('.') };
  const address = block.toString('hex', 0, 16).replace(/(.{4})(?!$)/g, '$1:');
  return { length, clientAddress: new SocketAddress({ address, family: 'ipv6' }).address };
}

function malformed(): ProtocolError {
  return new ProtocolError('the PROXY protocol header is malformed');
}
