import type { BasePosition, EventStatus, MountpointStatus, RoverStatus, ShiftMm, Status } from '../status-types.ts';
import { element } from './dom.ts';

const FIX_NAMES: Record<number, string> = {
  1: 'autonomous',
  2: 'differential',
  4: 'RTK fixed',
  5: 'RTK float',
  6: 'dead reckoning',
  7: 'manual',
  8: 'simulated',
};

const EVENT_TONES: Record<string, string> = { served: 'good', 'hand-over': '', left: '', reload: '' };

export function mountpointCard(mountpoint: MountpointStatus, publish: Status['publish']): HTMLElement {
  const { name, frame, delivery, translation, base, dataAgeS, rovers, baseJumps } = mountpoint;
  const isMoved = translation !== null && translation !== 'none';
  const rates = Object.entries(mountpoint.messageRates).map(([type, rate]) => `${type}\u00a0(${rate}/s)`);
  const facts: [string, string | null | false][] = [
    ['Cause', mountpoint.detail],
    ...mountpoint.warnings.map((warning): [string, string] => ['Warning', warning]),
    [
      'Frame',
      frame === 'none' ? 'none: passed through' : `${frame} by ${delivery}, version ${mountpoint.frameVersion}`,
    ],
    ['Source', `${mountpoint.source} at ${mountpoint.upstream}, access ${mountpoint.access}`],
    ['Translation', translation && `${translation}: ${mountpoint.why}`],
    [isMoved ? 'Base before' : 'Base', base && coordinates(base.before)],
    ['Base after', isMoved && base && coordinates(base.after)],
    ['Shift E, N, U', isMoved && base && shift(base.shiftMm)],
    ['Base jumps', baseJumps > 0 && `${baseJumps}`],
    ['Data age', dataAgeS !== null && `${dataAgeS.toFixed(1)} s`],
    ['Messages', rates.join(', ')],
    ...publish
      .filter((entry) => entry.mountpoint === name)
      .map(({ target, state }): [string, string] => ['Publish', `${target}: ${state}`]),
  ];
  return element(
    'article',
    '',
    element(
      'div',
      'title',
      element('h3', '', name),
      stateBadge(mountpoint.state),
      element('span', 'quiet', counted(rovers, 'rover')),
    ),
    element(
      'dl',
      '',
      ...facts.flatMap(([term, value]) => (value ? [element('dt', '', term), element('dd', '', value)] : [])),
    ),
  );
}

export function roverRow(rover: RoverStatus): HTMLElement {
  const cells: Record<string, (string | Node)[]> = {
    User: [rover.user ?? '–'],
    Mountpoint: [rover.mountpoint, ...notes(baseOf(rover))],
    State: [stateBadge(rover.state), ...notes(rover.detail, rover.warning)],
    Fix: [rover.fixQuality === null ? 'no position' : (FIX_NAMES[rover.fixQuality] ?? `quality ${rover.fixQuality}`)],
    'Position age': [rover.positionAgeS === null ? '–' : duration(rover.positionAgeS)],
    'Shift E, N, U': [rover.shiftMm ? shift(rover.shiftMm) : '–'],
    Connected: [duration(rover.connectedS)],
    Agent: [`${rover.agent || '–'} (${rover.protocol})`],
    Address: [rover.address],
  };
  return tableRow(cells);
}

function baseOf({ mountpoint, source, baseDistanceKm }: RoverStatus): string | null {
  if (!source || baseDistanceKm === null) return null;
  return `base ${source === mountpoint ? '' : `${source}, `}${baseDistanceKm} km away`;
}

export function mountpointRow(mountpoint: MountpointStatus): HTMLElement {
  const { name, state, detail, frame, translation, base, dataAgeS, rovers, warnings } = mountpoint;
  return tableRow({
    Mountpoint: [name],
    State: [stateBadge(state), ...notes(detail, warnings[0])],
    Rovers: [`${rovers}`],
    Frame: [translation?.startsWith('station') ? `${frame}, ${translation}` : frame],
    'Shift E, N, U': [base ? shift(base.shiftMm) : '–'],
    'Data age': [dataAgeS === null ? '–' : duration(dataAgeS)],
  });
}

export function eventRow({
  time,
  firstTime,
  count,
  kind,
  text,
  mountpoint,
  source,
  user,
  address,
}: EventStatus): HTMLElement {
  const local = (instant: string): string =>
    new Date(instant).toLocaleString(undefined, { dateStyle: 'short', timeStyle: 'medium' });
  return tableRow({
    Time: [local(time), ...notes(count > 1 ? `${count.toLocaleString('en')} times since ${local(firstTime)}` : null)],
    Event: [element('span', `state ${EVENT_TONES[kind] ?? 'bad'}`, kind)],
    Mountpoint: [mountpoint || source || '–'],
    Rover: [[user, address].filter(Boolean).join(', ') || '–'],
    Cause: [text],
  });
}

function notes(...texts: (string | null | undefined)[]): HTMLElement[] {
  return texts.flatMap((text) => (text ? element('div', 'quiet', text) : []));
}

function tableRow(cells: Record<string, (string | Node)[]>): HTMLElement {
  const columns = Object.entries(cells).map(([label, content]) => {
    const cell = element('td', '', ...content);
    cell.dataset.label = label;
    return cell;
  });
  return element('tr', '', ...columns);
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

export function duration(seconds: number): string {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  return seconds < 172_800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86_400)} days`;
}

function stateBadge(state: string): HTMLElement {
  const tone = state === 'streaming' ? 'good' : state.startsWith('waiting') ? 'waiting' : state === 'idle' ? '' : 'bad';
  return element('span', `state ${tone}`, state);
}

function coordinates({ x, y, z }: BasePosition): string {
  return [x, y, z].map((value) => value.toFixed(4)).join(', ');
}

function shift({ east, north, up }: ShiftMm): string {
  return `${[east, north, up].map((value) => value.toFixed(1)).join(', ')} mm`;
}
