import type { Command } from 'commander';
import { plural } from '../base/text.ts';
import { loadConfigFile } from '../proxy/config/load.ts';
import { printLines, table } from './io.ts';
import { gridsOption } from './options.ts';

export function addCheck(program: Command): void {
  program
    .command('check')
    .description('check a configuration file, and every frame, grid and certificate that it names')
    .requiredOption('--config <file>', 'the configuration file')
    .addOption(gridsOption())
    .action(check);
}

async function check({ config: path, grids }: { config: string; grids?: string }): Promise<void> {
  const { rules, upstreams, users } = await loadConfigFile(path, grids);
  const rows = rules.map(({ name, upstream, source, plan, access }) => [
    name,
    upstream,
    source,
    plan.frame?.name ?? 'none',
    plan.kind,
    access,
  ]);
  await printLines([
    ...table([['mountpoint', 'upstream', 'source', 'frame', 'delivery', 'access'], ...rows]),
    '',
    `OK: ${plural(rules.length, 'mountpoint')}, ${plural(upstreams.size, 'upstream')}, ${plural(users.size, 'user')}`,
  ]);
}
