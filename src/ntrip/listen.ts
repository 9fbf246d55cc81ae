import type { AddressInfo, Server } from 'node:net';
import { causeOf } from '../common/errors.ts';
import { formatHostPort, type HostPort } from './address.ts';

/** After an outage every rover comes back in the same second. The kernel caps this at net.core.somaxconn. */
const BACKLOG = 16_384;

/** Resolves to the address in use, which tells the port where 0 was asked for. */
export function listen(server: Server, { host, port }: HostPort): Promise<HostPort> {
  return new Promise((resolve, reject) => {
    const fail = (error: Error): void => {
      reject(new Error(`cannot listen on ${formatHostPort({ host, port })}: ${causeOf(error)}`, { cause: error }));
    };
    server.once('error', fail).listen({ host, port, backlog: BACKLOG }, () => {
      server.off('error', fail);
      resolve({ host, port: (server.address() as AddressInfo).port });
    });
  });
}
