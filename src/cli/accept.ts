import type { Command } from 'commander';
import { printable } from '../common/text.ts';
import { keyOf } from '../delivery/register/register.ts';
import { acceptFrame } from '../state/accept.ts';
import { printLines } from './io.ts';
import { addStateOptions, openState, type StateOptions } from './state-options.ts';

interface AcceptOptions extends StateOptions {
  readonly in: string;
  readonly upstream?: string;
}

export function addTo(program: Command): void {
  const command = program
    .command('accept')
    .description('say which frame a withheld station is in, so that the running proxy serves it')
    .argument('<station>', 'as the message that withholds it names it')
    .requiredOption('--in <frame>', 'the frame in which the caster now broadcasts it, such as ITACYL08')
    .option('--upstream <name>', 'needed if two upstreams have a station of that name');
  addStateOptions(command).action(accept);
}

async function accept(station: string, options: AcceptOptions): Promise<void> {
  const request = { station, frameName: options.in, upstream: options.upstream };
  const { frameName, sighting, isWithdrawn } = acceptFrame(await openState(options), request, Date.now());
  const what = sighting
    ? `at ${keyOf(sighting.position)}, last heard ${new Date(sighting.lastSeenMs).toISOString()},`
    : 'with its virtual bases';
  const outcome = isWithdrawn
    ? "is no longer accepted, and follows its network's stations again"
    : `is accepted as being in ${frameName}`;
  await printLines([`${printable(station)} ${what} ${outcome}.`]);
}
