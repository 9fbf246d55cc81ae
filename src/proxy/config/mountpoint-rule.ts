import { resolve } from 'node:path';
import { UsageError } from '../../common/errors.ts';
import { suggestion } from '../../common/text.ts';
import { type DeliveryPlan, planDelivery, SETTING_APPLIES_TO } from '../../delivery/plan.ts';
import { readExpectedStations } from '../../delivery/stations/expected-stations.ts';
import type { KeyPath, Located } from '../../formats/yaml-file.ts';
import type { ReferenceFrame } from '../../frames/frame.ts';
import { buildController } from '../../frames/load.ts';
import type { Epoch } from '../../frames/schema.ts';
import { isMountpointName } from '../../ntrip/request.ts';
import { hasOperatorLogin, type UpstreamSettings } from './network.ts';
import { WILDCARD } from './patterns.ts';
import type { MountpointRule } from './routes.ts';
import type { Access, ConfigSpec } from './schema.ts';

type Spec = ConfigSpec['mountpoints'][number];

export interface RuleContext {
  readonly source: Located<ConfigSpec>;
  /** What the file's paths are relative to. */
  readonly folder: string;
  readonly upstreams: ReadonlyMap<string, UpstreamSettings>;
  loadFrame(reference: string, epoch: Epoch | undefined): Promise<ReferenceFrame>;
}

export async function resolveRule(spec: Spec, path: KeyPath, context: RuleContext): Promise<MountpointRule> {
  const upstream = context.upstreams.get(spec.upstream);
  if (!upstream) {
    throw new UsageError(
      `there is no upstream "${spec.upstream}": ${suggestion(spec.upstream, [...context.upstreams.keys()])}`,
    );
  }
  const source = spec.source ?? (spec.name.includes(WILDCARD) ? WILDCARD : spec.name);
  checkNames(spec, source, upstream);
  const access = accessOf(spec, upstream);
  if (access === 'users' && context.source.value.users.length === 0) {
    throw new UsageError('"access" is users, but the file lists no "users"');
  }
  const plan = await planOf(spec, path, context);
  // What a running stream depends on, however the file spells it.
  const settings = Object.entries({ ...spec, access }).filter(
    ([key]) => !['name', 'source', 'frame', 'delivery', 'since', 'expect'].includes(key),
  );
  const fingerprint = JSON.stringify([settings.sort(), plan.kind, plan.frame?.version]);
  return { name: spec.name, source, upstream: upstream.name, access, share: spec.share, plan, fingerprint };
}

function checkNames({ name, station }: Spec, source: string, upstream: UpstreamSettings): void {
  for (const pattern of [name, source]) {
    if (isMountpointName(pattern) && pattern.split(WILDCARD).length <= 2) continue;
    throw new UsageError(
      `"${pattern}" cannot be a mountpoint: use ASCII, one * at most, no space and none of / \\ ? # % ;`,
    );
  }
  const [isWildName, isWildSource] = [name.includes(WILDCARD), source.includes(WILDCARD)];
  if (isWildSource && !upstream.isCaster) {
    throw new UsageError(`upstream ${upstream.name} is one stream with no mountpoints for * to stand for`);
  }
  if (isWildName !== isWildSource && (isWildSource || upstream.isCaster)) {
    throw new UsageError('"name" and "source" must both have a *, or neither');
  }
  if (station && isWildSource) throw new UsageError('"station" would apply one station\'s translation to every source');
}

function accessOf({ access }: Spec, upstream: UpstreamSettings): Access {
  if (!access && hasOperatorLogin(upstream)) {
    throw new UsageError(
      'the upstream has your login, so "access" must say who may use it: users, public (anyone at all), ' +
        'or upstream (each rover brings its own login)',
    );
  }
  if (access === 'upstream' && !upstream.isCaster) {
    throw new UsageError('"access" cannot be upstream: a tcp:// or file: upstream checks no login');
  }
  return access ?? (upstream.isCaster ? 'upstream' : 'public');
}

async function planOf(spec: Spec, path: KeyPath, context: RuleContext): Promise<DeliveryPlan> {
  if (spec.frame.toLowerCase() === 'none') {
    const idle = ['delivery', 'epoch', ...Object.keys(SETTING_APPLIES_TO)].find((key) => spec[key as keyof Spec]);
    if (idle) throw new UsageError(`"${idle}" would do nothing with the frame none`);
    return { kind: 'none' };
  }
  const frame = await context.loadFrame(spec.frame, spec.epoch);
  if (frame.epochIs === 'assumed') {
    throw new UsageError(
      `${frame.name} changes by centimetres a year, so state the epoch of the caster's coordinates: ` +
        `"epoch: ${frame.epoch}" or --epoch ${frame.epoch}, for example`,
    );
  }
  const { name, description, steps } = spec.controller ?? {};
  const controller = steps
    ? await buildController(
        name ?? 'custom',
        { description, steps },
        frame.main,
        [...path, 'controller'],
        context.source,
      )
    : name;
  const expect =
    spec.expect === undefined ? undefined : await readExpectedStations(resolve(context.folder, spec.expect), frame);
  return planDelivery(frame, { ...spec, controller, expect });
}
