import type { LiveStatus, ShiftMm } from '../status-types.ts';

type Pixel = readonly [x: number, y: number];
type Pen = CanvasRenderingContext2D;

interface Place {
  readonly lat: number;
  readonly lon: number;
}

interface Base extends Place, ShiftMm {
  readonly name: string;
}

interface Rover extends Place {
  readonly quality: number;
}

const SAME_PANEL_DEG = 15;
const MAX_PANELS = 4;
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
  const pen = canvas.getContext('2d') as Pen;
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = '12px system-ui, sans-serif';
  pen.lineWidth = 1.5;

  const bases = mountpoints.flatMap(({ name, base }) => (base ? [{ name, ...base.before, ...base.shiftMm }] : []));
  const rovers = roverPoints.map(([lat, lon, quality]) => ({ lat, lon, quality }));
  const [main, ...insets] = clusters<Base | Rover>([...bases, ...rovers]);
  if (!main) {
    use(pen, 'quiet');
    pen.fillText('No positions yet', 16, 24);
    return;
  }
  const insetTop = insets.length > 0 ? 0.74 * size : size;
  drawPanel(pen, main, size, insetTop);
  pen.translate(0, insetTop);
  for (const inset of insets) {
    use(pen, 'line');
    pen.strokeRect(-1, 0, size / insets.length + 2, size);
    drawPanel(pen, inset, size / insets.length, size - insetTop);
    pen.translate(size / insets.length, 0);
  }
}

/** Networks that lie far apart each get a panel, the busiest first: on one scale they would be two dots. */
function clusters<Item extends Place>(items: readonly Item[]): Item[][] {
  const groups: [Item, ...Item[]][] = [];
  for (const item of items) {
    const near = groups.find(([first]) => Math.hypot(first.lat - item.lat, first.lon - item.lon) < SAME_PANEL_DEG);
    const group = near ?? groups[MAX_PANELS - 1];
    if (group) group.push(item);
    else groups.push([item]);
  }
  return groups.sort((a, b) => b.length - a.length);
}

function drawPanel(pen: Pen, items: readonly (Base | Rover)[], width: number, height: number): void {
  const { toPixel, pixelsPerKm } = viewOf(items, width, height);
  const barKm = roundLength(width / 4 / pixelsPerKm);
  use(pen, 'quiet');
  line(pen, [16, height - 12], [16 + barKm * pixelsPerKm, height - 12]);
  pen.fillText(`${barKm} km`, 16, height - 18);

  const rovers = items.filter((item) => 'quality' in item);
  const radius = rovers.length > 500 ? 1.5 : 3.5;
  for (const [colour, isOfKind] of Object.entries(ROVER_KINDS)) {
    use(pen, colour);
    pen.beginPath();
    for (const [x, y] of rovers.filter(({ quality }) => isOfKind(quality)).map(toPixel)) {
      pen.moveTo(x + radius, y);
      pen.arc(x, y, radius, 0, 2 * Math.PI);
    }
    pen.fill();
  }

  const bases = items.filter((item) => 'name' in item);
  const longestMm = Math.max(0, ...bases.map(({ east, north }) => Math.hypot(east, north)));
  const pixelsPerMm = LONGEST_ARROW_PX / (longestMm || 1);
  const labels: Pixel[] = [];
  for (const base of bases) {
    const { name, east, north } = base;
    const [x, y] = toPixel(base);
    use(pen, 'base');
    pen.fill(new Path2D(`M${x} ${y - 6}l6 10h-12z`));
    if (east || north) arrow(pen, [x, y], [x + east * pixelsPerMm, y - north * pixelsPerMm]);
    if (labels.some(([left, top]) => Math.abs(left - x) < 70 && Math.abs(top - y) < LABEL_HEIGHT_PX)) continue;
    labels.push([x, y]);
    use(pen, 'text');
    pen.fillText(name, Math.min(x + 9, width - 4 - pen.measureText(name).width), y - 7);
  }
  if (longestMm === 0) return;
  const keyMm = roundLength(longestMm);
  use(pen, 'base');
  arrow(pen, [width - 70, height - 12], [width - 70 + keyMm * pixelsPerMm, height - 12]);
  pen.fillText(`${keyMm} mm`, width - 70, height - 20);
}

function use(pen: Pen, colour: string): void {
  pen.fillStyle = pen.strokeStyle = getComputedStyle(pen.canvas).getPropertyValue(`--${colour}`);
}

const ROVER_KINDS: Record<string, (quality: number) => boolean> = {
  quiet: (quality) => quality !== 4 && quality !== 5,
  waiting: (quality) => quality === 5,
  good: (quality) => quality === 4,
};

function viewOf(
  places: readonly Place[],
  width: number,
  height: number,
): { toPixel(place: Place): Pixel; pixelsPerKm: number } {
  const range = (axis: keyof Place): { middle: number; span: number } => {
    const low = places.reduce((least, place) => Math.min(least, place[axis]), 360);
    const high = places.reduce((most, place) => Math.max(most, place[axis]), -360);
    return { middle: (low + high) / 2, span: Math.max(high - low, SMALLEST_SPAN_DEG) };
  };
  const [lats, lons] = [range('lat'), range('lon')];
  const shrink = Math.cos((lats.middle * Math.PI) / 180);
  const inside = (length: number): number => Math.max(length - 2 * MARGIN_PX, length / 2);
  const scale = Math.min(inside(height) / lats.span, inside(width) / (lons.span * shrink));
  return {
    toPixel: ({ lat, lon }) => [
      width / 2 + (lon - lons.middle) * shrink * scale,
      height / 2 - (lat - lats.middle) * scale,
    ],
    pixelsPerKm: scale / KM_PER_DEGREE,
  };
}

/** The largest of 1, 2, 5, 10, 20 … that is no longer. */
function roundLength(limit: number): number {
  const power = 10 ** Math.floor(Math.log10(limit));
  return Number((([5, 2].find((step) => step * power <= limit) ?? 1) * power).toPrecision(1));
}

function line(pen: Pen, from: Pixel, to: Pixel): void {
  pen.stroke(new Path2D(`M${from.join(' ')}L${to.join(' ')}`));
}

function arrow(pen: Pen, from: Pixel, to: Pixel): void {
  const angle = Math.atan2(to[1] - from[1], to[0] - from[0]);
  line(pen, from, to);
  for (const turn of [-0.5, 0.5])
    line(pen, to, [to[0] - 6 * Math.cos(angle + turn), to[1] - 6 * Math.sin(angle + turn)]);
}
