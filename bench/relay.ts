// The yardstick: a bare Node relay that writes each read from an upstream to its clients, and does nothing else.
import { connect, createServer, type Socket } from 'node:net';

const [upstreamPort, port] = process.argv.slice(2).map(Number) as [number, number];
const clientsByMountpoint = new Map<string, Set<Socket>>();

function clientsOf(mountpoint: string): Set<Socket> {
  const known = clientsByMountpoint.get(mountpoint);
  if (known) return known;
  const clients = new Set<Socket>();
  const upstream = connect(upstreamPort, '127.0.0.1');
  upstream.write(`GET ${mountpoint} HTTP/1.0\r\n\r\n`);
  upstream.once('data', () => {
    upstream.on('data', (bytes: Buffer) => {
      for (const client of clients) client.write(bytes);
    });
  });
  clientsByMountpoint.set(mountpoint, clients);
  return clients;
}

createServer({ noDelay: true }, (client) => {
  client.on('error', () => {});
  client.once('data', (head: Buffer) => {
    const clients = clientsOf(head.toString('latin1').split(' ')[1] ?? '');
    client.write('ICY 200 OK\r\n\r\n');
    clients.add(client.on('close', () => clients.delete(client)));
  });
}).listen({ host: '127.0.0.1', port, backlog: 16_384 });
