import { causeOf } from '../../common/errors.ts';
import { pushAcceptance, pushRefusal } from '../../ntrip/push-reply.ts';
import { isSameAccount, type User } from '../access/users.ts';
import type { ProxyConfig } from '../config/load.ts';
import { PushedBase } from '../upstream/pushed-base.ts';
import type { Upstream } from '../upstream/upstream.ts';
import type { Arrival } from './handshake.ts';
import { closeGently } from './link.ts';
import { LoginAttempt, type LoginHost, Refusal } from './login-attempt.ts';

export interface BaseAdmissionHost extends LoginHost {
  readonly upstreams: ReadonlyMap<string, Upstream>;
}

interface PushTarget {
  readonly upstream: string;
  /** Named after its mountpoint. */
  readonly account: User;
  readonly accounts: ReadonlyMap<string, User>;
}

/** Answers a base that offers its stream on the rover port. Only the passwords under `receive` count. */
export async function admitBase(host: BaseAdmissionHost, arrival: Arrival): Promise<void> {
  const { socket, address, request } = arrival;
  const { context } = host;
  const target = findTarget(context.config, request.mountpoint);
  // Only a name that we know is logged: people type passwords into the wrong box.
  const source = target?.account.name;
  try {
    const { account, upstream } = await logIn(host, arrival, target);
    if (socket.destroyed) return;
    socket.write(pushAcceptance(request.version));
    context.log.info({ address, source, agent: request.agent, version: request.version }, 'base connected');
    upstream.receive(account.name, new PushedBase(account.name, socket, request, context.clock));
  } catch (error) {
    if (!(error instanceof Refusal)) context.log.error({ err: error }, `internal error: ${causeOf(error)}`);
    const { status, message } = error instanceof Refusal ? error : new Refusal(503, 'internal error');
    context.counters.refused(status);
    context.events.add('refused', `${status}: ${message}`, { source, address });
    context.log.info({ address, source, status }, `refused: ${message}`);
    closeGently(socket, pushRefusal(request.version, status, message));
  }
}

async function logIn(
  host: BaseAdmissionHost,
  arrival: Arrival,
  target: PushTarget | undefined,
): Promise<{ account: User; upstream: Upstream }> {
  const { login } = arrival.request;
  const attempt = new LoginAttempt(host, arrival);
  if (!target) throw new Refusal(404, 'no base may push to this mountpoint');
  if (!login) throw new Refusal(401, 'a login is needed');
  await attempt.awaitTurn();
  // A version 2 base must give a user name, and any will do.
  const account = await attempt.check(target.accounts, { ...login, username: target.account.name });
  if (!account) throw new Refusal(401, 'wrong password for a base');
  attempt.worked();

  const now = findTarget(host.context.config, account.name);
  const upstream = now && isSameAccount(account, now.account) && host.upstreams.get(now.upstream);
  if (!upstream) throw new Refusal(503, 'the configuration has just changed');
  return { account: now.account, upstream };
}

function findTarget({ upstreams }: ProxyConfig, mountpoint: string): PushTarget | undefined {
  for (const { name, receive } of upstreams.values()) {
    const account = [...(receive?.values() ?? [])].find((each) => each.name.toLowerCase() === mountpoint.toLowerCase());
    if (receive && account) return { upstream: name, account, accounts: receive };
  }
  return undefined;
}
