import type { LiveStatus } from '../status-types.ts';

type Pixel = readonly [x: number, y: number];

const KM_PER_DEGREE = 111.2;
const MARGIN_PX = 56;
const LONGEST_ARROW_PX = 40;
/** A lone base still gets some surroundings. */
const SMALLEST_SPAN_DEG = 0.02;
const LABEL_HEIGHT_PX = 14;

/** Bases, shift arrows and rovers on a plain plan: with no map behind it, it needs no network. */
export function drawPlan(canvas: HTMLCanvasElement, { mountpoints, roverPoints }: LiveStatus): void {
  const size = canvas.clientWidth;
  canvas.width = canvas.height = Math.round(size * devicePixelRatio);
  const pen = canvas.getContext('2d') as CanvasRenderingContext2D;
  const styles = getComputedStyle(canvas);
  const use = (colour: string): void => {
    pen.fillStyle = pen.strokeStyle = styles.getPropertyValue(`--${colour}`);
  };
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = '12px system-ui, sans-serif';
  pen.lineWidth = 1.5;

  const bases = mountpoints.flatMap(({ name, base }) => (base ? [{ name, ...base.before, ...base.shiftMm }] : []));
  const places = [...bases.map(({ lat, lon }) => [lat, lon] as const), ...roverPoints];
  use('quiet');
  if (places.length === 0) {
    pen.fillText('No positions yet', 16, 24);
    return;
  }
  const { toPixel, pixelsPerKm } = viewOf(places, size);
  const barKm = roundLength(size / 4 / pixelsPerKm);
  line(pen, [16, size - 14], [16 + barKm * pixelsPerKm, size - 14]);
  pen.fillText(`${barKm} km`, 16, size - 20);

  const radius = roverPoints.length > 500 ? 1.5 : 3.5;
  for (const [colour, isOfKind] of Object.entries(ROVER_KINDS)) {
    use(colour);
    pen.beginPath();
    for (const [lat, lon] of roverPoints.filter((point) => isOfKind(point[2]))) {
      const [x, y] = toPixel(lat, lon);
      pen.moveTo(x + radius, y);
      pen.arc(x, y, radius, 0, 2 * Math.PI);
    }
    pen.fill();
  }

  const longestMm = Math.max(0, ...bases.map(({ east, north }) => Math.hypot(east, north)));
  const pixelsPerMm = LONGEST_ARROW_PX / (longestMm || 1);
  const labels: Pixel[] = [];
  for (const { name, lat, lon, east, north } of bases) {
    const [x, y] = toPixel(lat, lon);
    use('base');
    pen.fill(new Path2D(`M${x} ${y - 6}l6 10h-12z`));
    if (east || north) arrow(pen, [x, y], [x + east * pixelsPerMm, y - north * pixelsPerMm]);
    if (labels.some(([left, top]) => Math.abs(left - x) < 70 && Math.abs(top - y) < LABEL_HEIGHT_PX)) continue;
    labels.push([x, y]);
    use('text');
    pen.fillText(name, Math.min(x + 9, size - 4 - pen.measureText(name).width), y - 7);
  }
  if (longestMm === 0) return;
  const keyMm = roundLength(longestMm);
  use('base');
  arrow(pen, [size - 90, size - 14], [size - 90 + keyMm * pixelsPerMm, size - 14]);
  pen.fillText(`${keyMm} mm`, size - 90, size - 22);
}

const ROVER_KINDS: Record<string, (quality: number) => boolean> = {
  quiet: (quality) => quality !== 4 && quality !== 5,
  waiting: (quality) => quality === 5,
  good: (quality) => quality === 4,
};

function viewOf(
  places: readonly (readonly [number, number, ...number[]])[],
  size: number,
): { toPixel(lat: number, lon: number): Pixel; pixelsPerKm: number } {
  const range = (axis: 0 | 1): { middle: number; span: number } => {
    const low = places.reduce((least, place) => Math.min(least, place[axis]), 360);
    const high = places.reduce((most, place) => Math.max(most, place[axis]), -360);
    return { middle: (low + high) / 2, span: high - low };
  };
  const [lats, lons] = [range(0), range(1)];
  const shrink = Math.cos((lats.middle * Math.PI) / 180);
  const scale = (size - 2 * MARGIN_PX) / Math.max(lats.span, lons.span * shrink, SMALLEST_SPAN_DEG);
  return {
    toPixel: (lat, lon) => [size / 2 + (lon - lons.middle) * shrink * scale, size / 2 - (lat - lats.middle) * scale],
    pixelsPerKm: scale / KM_PER_DEGREE,
  };
}

/** The largest of 1, 2, 5, 10, 20 … that is no longer. */
function roundLength(limit: number): number {
  const power = 10 ** Math.floor(Math.log10(limit));
  return Number((([5, 2].find((step) => step * power <= limit) ?? 1) * power).toPrecision(1));
}

function line(pen: CanvasRenderingContext2D, from: Pixel, to: Pixel): void {
  pen.stroke(new Path2D(`M${from.join(' ')}L${to.join(' ')}`));
}

function arrow(pen: CanvasRenderingContext2D, from: Pixel, to: Pixel): void {
  const angle = Math.atan2(to[1] - from[1], to[0] - from[0]);
  line(pen, from, to);
  for (const turn of [-0.5, 0.5])
    line(pen, to, [to[0] - 6 * Math.cos(angle + turn), to[1] - 6 * Math.sin(angle + turn)]);
}
