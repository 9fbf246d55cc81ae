// The yardstick: a bare Node relay that writes each read from one upstream to every client, and does nothing else.
import { connect, createServer, type Socket } from 'node:net';

const [upstreamPort, port] = process.argv.slice(2).map(Number) as [number, number];
const clients = new Set<Socket>();

const upstream = connect(upstreamPort, '127.0.0.1');
upstream.write('GET /BENCH HTTP/1.0\r\n\r\n');
upstream.once('data', () => {
  upstream.on('data', (bytes: Buffer) => {
    for (const client of clients) client.write(bytes);
  });
});

createServer({ noDelay: true }, (client) => {
  client.on('error', () => {}).on('close', () => clients.delete(client));
  client.once('data', () => {
    client.write('ICY 200 OK\r\n\r\n');
    clients.add(client);
  });
}).listen({ host: '127.0.0.1', port, backlog: 16_384 });
