// Operators type semicolons into names and lists, and leave fields out. Every later field of the row then shifts, among
// them the one that says whether a stream differs for each rover.

/** Where fields belong, counted from the mountpoint. */
const [FORMAT, CARRIER, LATITUDE] = [2, 4, 8];
/** How far the latitude may be from its place, the likeliest first. */
const SHIFTS = [0, 1, 2, 3, 4, 5, 6, -1, -2];
const ANGLE = /^[+-]?\d{1,3}([.,]\d*)?$/;
const FORMAT_NAME = /^(RTCM|CMR|RAW|MSM|SPARTN|UBX|SBF|ATOM|BINEX|NMEA)/i;

/** The fields after "STR", each in its place. If that cannot be told, the position and both flags are left blank. */
export function realigned(fields: readonly string[]): readonly string[] {
  const shift = SHIFTS.find((by) => hasPositionAndFlagsAt(fields, LATITUDE + by));
  if (shift === undefined)
    return hasFlagsAt(fields, LATITUDE + 2)
      ? fields
      : fields.map((field, at) => (at >= LATITUDE && at < LATITUDE + 4 ? '' : field));
  const [head, tail] = [fields.slice(0, LATITUDE + shift), fields.slice(LATITUDE + shift)];
  return shift > 0 ? [...joinSurplus(head, shift), ...tail] : [...head, ...new Array<string>(-shift).fill(''), ...tail];
}

function hasPositionAndFlagsAt(fields: readonly string[], at: number): boolean {
  const position = [fields[at], fields[at + 1]];
  const isPosition =
    position.every((field) => ANGLE.test(field ?? '')) || (at === LATITUDE && position.join('') === '');
  return isPosition && hasFlagsAt(fields, at + 2);
}

function hasFlagsAt(fields: readonly string[], at: number): boolean {
  return /^[01]$/.test(fields[at] ?? '') && /^[01]?$/.test(fields[at + 1] ?? '');
}

/**
 * The format and the carrier can be recognised, so the surplus belongs to the identifier, the details or the network.
 */
function joinSurplus(head: readonly string[], surplus: number): string[] {
  const find = (pattern: RegExp, from: number, last: number): number | undefined =>
    [...head.keys()].find((at) => at >= from && at <= last && pattern.test(head[at] as string));
  const format = find(FORMAT_NAME, FORMAT, FORMAT + surplus) ?? FORMAT;
  const carrier = find(/^[0-3]$/, format + 2, CARRIER + surplus) ?? CARRIER + surplus;
  const join = (from: number, to: number, separator = ' '): string =>
    head.slice(from, to).filter(Boolean).join(separator);
  const systemsAndNetwork = head.slice(carrier + 1, -1);
  const [systems = '', ...network] =
    systemsAndNetwork.length > 2 ? systemsAndNetwork.filter(Boolean) : systemsAndNetwork;
  return [
    join(0, 1),
    join(1, format),
    join(format, format + 1),
    join(format + 1, carrier, ','),
    join(carrier, carrier + 1),
    systems,
    network.join(' '),
    head.at(-1) as string,
  ];
}
