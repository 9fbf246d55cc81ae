// A second yardstick: the least that a Node relay can do and still check every CRC and write once an epoch.
// It takes clean MSM streams only.
import { connect, createServer, type Socket } from 'node:net';
import { crc24q } from '../src/rtcm/crc.ts';

const [upstreamPort, port] = process.argv.slice(2).map(Number) as [number, number];
const clientsByMountpoint = new Map<string, Socket[]>();
const readBuffer = Buffer.allocUnsafeSlow(4096);

function relay(mountpoint: string, clients: readonly Socket[]): void {
  const pending = Buffer.allocUnsafeSlow(8192);
  const byte = (at: number): number => pending[at] as number;
  let [length, next, hasReply] = [0, 0, false];
  const take = (count: number): void => {
    length += readBuffer.copy(pending, length, 0, count);
    let epochEnd = 0;
    while (next + 3 <= length) {
      const end = next + 6 + ((byte(next + 1) << 8) | byte(next + 2));
      if (end > length) break;
      if (crc24q(pending, next, end) !== 0) throw new Error('a bad CRC');
      const type = (byte(next + 3) << 4) | (byte(next + 4) >> 4);
      if (type >= 1071 && type <= 1137 && (byte(next + 9) & 2) === 0) epochEnd = end;
      next = end;
    }
    if (epochEnd === 0) return;
    const epoch = Buffer.from(pending.subarray(0, epochEnd));
    for (const client of clients) client.write(epoch);
    pending.copyWithin(0, epochEnd, length);
    length -= epochEnd;
    next -= epochEnd;
  };
  const callback = (count: number): boolean => {
    if (hasReply) take(count);
    hasReply = true;
    return true;
  };
  const upstream = connect({ host: '127.0.0.1', port: upstreamPort, onread: { buffer: readBuffer, callback } });
  upstream.write(`GET ${mountpoint} HTTP/1.0\r\n\r\n`);
}

createServer({ noDelay: true }, (client) => {
  client.on('error', () => {});
  client.once('data', (head: Buffer) => {
    const mountpoint = head.toString('latin1').split(' ')[1] ?? '';
    const clients = clientsByMountpoint.get(mountpoint) ?? [];
    if (clients.push(client) === 1) relay(mountpoint, clients);
    clientsByMountpoint.set(mountpoint, clients);
    client.write('ICY 200 OK\r\n\r\n');
  });
}).listen({ host: '127.0.0.1', port, backlog: 16_384 });
